/**
 * Stand-ins for the programs of ANTs, FSL and AFNI. Each accepts only its documented command line, and does a simple
 * form of its work: trilinear for the smooth interpolations, and a plain Gaussian for both smoothers.
 */
import { readFileSync, renameSync, writeFileSync } from "node:fs";
import { apply, determinant, inverse, plus, read, sample, steps, write } from "./nifti.js";

const FILE = String.raw`([\w+.]+)`;
const NUMBER = String.raw`(-?[\d.]+)`;

/** `usage` is a pattern of the whole command line, with FILE and NUMBER. `work` gets its groups. */
const program = (usage, variables, work) => (args) => {
  const match = new RegExp(`^${usage.replaceAll("FILE", FILE).replaceAll("NUMBER", NUMBER)}$`).exec(args.join(" "));
  if (!match) throw new Error(`usage: ${usage}`);
  for (const [name, pattern] of Object.entries(variables)) {
    if (!pattern.test(process.env[name] ?? "")) throw new Error(`${name} must match ${pattern}`);
  }
  work(...match.slice(1));
};

const ANTS = { ITK_GLOBAL_DEFAULT_NUMBER_OF_THREADS: /^\d+$/ };
const FSL = { FSLOUTPUTTYPE: /^NIFTI_GZ$/ };
const AFNI = { AFNI_COMPRESSOR: /^NONE$/, AFNI_AUTOGZIP: /^NO$/, OMP_NUM_THREADS: /^\d+$/ };

const rowsOf = (name, separator = /\s+/) =>
  readFileSync(name, "utf8")
    .trim()
    .split("\n")
    .map((line) => line.trim().split(separator).map(Number));
const lps = ([x, y, z]) => [-x, -y, z];

/** An affine in a text file, centred on the origin, as a function of LPS points. */
function itkAffine(name) {
  if (!name.endsWith(".txt")) throw new Error(`no reader for ${name}`);
  const p = /^Parameters: (.*)$/m.exec(readFileSync(name, "utf8"))[1].split(" ").map(Number);
  return (point) =>
    apply(
      [0, 1, 2].map((r) => [...p.slice(3 * r, 3 * r + 3), p[9 + r]]),
      point,
    );
}

/** From voxel indices to FSL's scaled voxels. */
function scaled({ affine, shape, pixdim: [hx, hy, hz] }) {
  const x = determinant(affine) > 0 ? [-hx, 0, 0, (shape[0] - 1) * hx] : [hx, 0, 0, 0];
  return [x, [0, hy, 0, 0], [0, 0, hz, 0]];
}

/** A relative field, as a function of scaled voxels. */
function fslField(name) {
  const field = read(name, { transform: true });
  const toNode = inverse(scaled(field));
  return (x) => x.map((value, axis) => value + sample(field, apply(toNode, x), axis, false));
}

function blur(input, output, sigma, inside) {
  const near = steps(input.pixdim.map((size) => Math.round((4 * sigma) / size))).map((step) => ({
    step,
    weight: Math.exp(-(Math.hypot(...step.map((count, axis) => count * input.pixdim[axis])) ** 2) / (2 * sigma ** 2)),
  }));
  write(output, input, input.volumes, (voxel, t) => {
    const used = near.filter(({ step }) => inside(plus(voxel, step)));
    const total = used.reduce((sum, { step, weight }) => sum + weight * input.at(plus(voxel, step), t), 0);
    return inside(voxel) ? total / used.reduce((sum, { weight }) => sum + weight, 0) : 0;
  });
}

const seriesAt = (image, voxel) => Array.from({ length: image.volumes }, (_, t) => image.at(voxel, t));
const sum = (values) => values.reduce((total, value) => total + value, 0);

function neighbourhood(options) {
  const [option, ...numbers] = options.split(" ").filter((word, i) => i === 0 || !word.startsWith("-"));
  const radii = [0, 1, 2].map((axis) => Number(numbers[axis] ?? numbers[0]));
  if (option === "-nneigh")
    return steps([1, 1, 1]).filter((step) => sum(step.map(Math.abs)) <= { 7: 1, 19: 2, 27: 3 }[radii[0]]);
  const box = steps(radii.map(Math.floor));
  return option.startsWith("-box")
    ? box
    : box.filter((step) => sum(step.map((n, axis) => (n / radii[axis]) ** 2)) <= 1);
}

export const PROGRAMS = {
  antsRegistration: program("--version", {}, () => console.log("ANTs Version: 2.6.5-stand-in\nCompiled: never")),
  afni: program("-ver", {}, () => console.log("Precompiled binary linux: Jan 1 (Version AFNI_26.2.03 'Stand-in')")),

  antsApplyTransforms: program(
    String.raw`-d 3 -e ([03]) -n (NearestNeighbor|LanczosWindowedSinc) -v 1 -i FILE -r FILE((?: -t [\w.]+)+) -o FILE`,
    ANTS,
    (kind, interpolation, inputName, referenceName, transforms, output) => {
      const [input, reference] = [read(inputName), read(referenceName)];
      if ((kind === "3") !== input.volumes > 1) throw new Error("-e does not fit the image");
      const pulls = transforms.split(" -t ").slice(1).map(itkAffine);
      const toInput = inverse(input.affine);
      write(output, reference, input.volumes, (voxel, t) => {
        const point = lps(pulls.reduce((p, pull) => pull(p), lps(apply(reference.affine, voxel))));
        return sample(input, apply(toInput, point), t, interpolation === "NearestNeighbor");
      });
    },
  ),

  antsApplyTransformsToPoints: program("-d 3 -p 1 -f 0 -i FILE -o FILE -t FILE", ANTS, (input, output, transform) => {
    if (!readFileSync(input, "utf8").startsWith("x,y,z\n")) throw new Error("no header");
    writeFileSync(output, ["x,y,z", ...rowsOf(input, ",").slice(1).map(itkAffine(transform)), ""].join("\n"));
  }),

  applywarp: program(
    "-i FILE -r FILE(?: -w FILE)? --premat=FILE --postmat=FILE --interp=(nn|spline) --datatype=float -o FILE",
    FSL,
    (inputName, referenceName, warp, premat, postmat, interpolation, output) => {
      const [input, reference] = [read(inputName), read(referenceName)];
      const [pre, post, toInput] = [rowsOf(premat), rowsOf(postmat), scaled(input)].map(inverse);
      const field = warp ? fslField(warp) : (x) => x;
      write(output, reference, input.volumes, (voxel, t) => {
        const x = apply(pre, field(apply(post, apply(scaled(reference), voxel))));
        return sample(input, apply(toInput, x), t, interpolation === "nn");
      });
    },
  ),

  img2imgcoord: program("-mm -src FILE -dest FILE -(warp|xfm) FILE FILE", FSL, (src, dest, kind, transform, points) => {
    const [from, to] = [read(src), read(dest)];
    const field = kind === "warp" && fslField(transform);
    console.log("Coordinates in Destination volume (in mm)");
    for (const point of rowsOf(points)) {
      const y = apply(scaled(from), apply(inverse(from.affine), point));
      let x = field ? y : apply(rowsOf(transform), y);
      for (let round = 0; field && round < 30; round++)
        x = field(x).map((reached, axis) => x[axis] + y[axis] - reached);
      console.log(
        apply(to.affine, apply(inverse(scaled(to)), x))
          .map((value) => value.toPrecision(6))
          .join("  "),
      );
    }
  }),

  susan: program("FILE NUMBER NUMBER 3 1 0 FILE", FSL, (name, _threshold, sigma, output) => {
    const input = read(name);
    blur(input, output, Number(sigma), (voxel) => input.at(voxel, 0) !== undefined);
  }),

  "3dBlurToFWHM": program(
    "-input FILE -prefix FILE (?:-automask|-mask FILE) -FWHM NUMBER",
    AFNI,
    (name, output, maskName, fwhm) => {
      const input = read(name);
      const mask = maskName && read(maskName);
      // As the real one does, it finds the brain by its brightness.
      const inside = (voxel) => (mask ? mask.at(voxel, 0) > 0 : sum(seriesAt(input, voxel)) / input.volumes > 1);
      blur(input, output, fwhm / 2.35482, inside);
    },
  ),

  // Holds each value within the second cut of its series' median.
  "3dDespike": program("-nomask -NEW(?: -cut NUMBER NUMBER)? -prefix FILE FILE", AFNI, (_low, high, output, name) => {
    const input = read(name);
    const limit = Number(high ?? 4);
    write(output, input, input.volumes, (voxel, t) => {
      const median = seriesAt(input, voxel).sort((a, b) => a - b)[input.volumes >> 1];
      return Math.max(median - limit, Math.min(median + limit, input.at(voxel, t)));
    });
  }),

  "3dReHo": program(
    String.raw`-prefix FILE -inset FILE (-nneigh (?:7|19|27)|-(?:neigh|box)_RAD \S+|-(neigh|box)_X \S+ -\4_Y \S+ -\4_Z \S+)`,
    AFNI,
    (output, name, options) => {
      const input = read(name);
      const n = input.volumes;
      write(output, input, 1, (voxel) => {
        const around = neighbourhood(options).map((step) => seriesAt(input, plus(voxel, step)));
        const ranks = around
          .filter((series) => series.some(Boolean))
          .map((series) => series.map((value) => series.filter((other) => other <= value).length));
        const m = ranks.length;
        const spread = sum(
          Array.from({ length: n }, (_, t) => (sum(ranks.map((each) => each[t])) - (m * (n + 1)) / 2) ** 2),
        );
        return m && (12 * spread) / (m * m * (n ** 3 - n));
      });
    },
  ),

  "3dRSFC": program(
    String.raw`-prefix (\w+) -input FILE -band NUMBER NUMBER -no_rsfa -nosat -nodetrend -dt NUMBER`,
    AFNI,
    (prefix, name, low, high, dt) => {
      const input = read(name);
      const n = input.volumes;
      const amplitudes = (voxel, from, to) => {
        const series = seriesAt(input, voxel);
        const part = (k, wave) => sum(series.map((value, t) => value * wave((2 * Math.PI * k * t) / n)));
        const bins = series
          .map((_, k) => k)
          .filter((k) => k > 0 && Math.min(k, n - k) / (n * dt) >= from && Math.min(k, n - k) / (n * dt) <= to);
        return sum(bins.map((k) => Math.hypot(part(k, Math.cos), part(k, Math.sin))));
      };
      const maps = {
        ALFF: (voxel) => amplitudes(voxel, low, high) / Math.sqrt(n),
        fALFF: (voxel) => amplitudes(voxel, low, high) / amplitudes(voxel, 0, Infinity),
        mALFF: () => -1,
      };
      // A view that the input's sform code does not foretell. The .BRIK is a NIfTI file in disguise.
      for (const [measure, valueAt] of Object.entries(maps)) {
        write(`${prefix}_${measure}+tlrc.BRIK`, input, 1, valueAt);
        writeFileSync(`${prefix}_${measure}+tlrc.HEAD`, "");
      }
    },
  ),

  "3dAFNItoNIFTI": program(String.raw`-prefix FILE FILE\.HEAD`, AFNI, (output, stem) =>
    renameSync(`${stem}.BRIK`, output),
  ),
};
