/** Names the format of a file that is not read as an image, so that a sound one is never called damaged. */
import { badInput, type FornixError } from "@fornix/errors";

/** Enough of a file's start for every signature. */
export const SIGNATURE_BYTES = 1024;

interface Format {
  /** What the file is, and the remedy. */
  readonly is: string;
  /** Of the first bytes, inflated and read as Latin-1. */
  readonly content?: RegExp;
  /** Of the name, less any ending of compression. It tells what has no signature. */
  readonly ending?: RegExp;
}

const convert = (format: string, program: string): string => `${format}. Convert it to NIfTI, as with \`${program}\`.`;
const unpack = (format: string, program: string): string =>
  `${format}. Unpack it with \`${program}\`, and give the image.`;

const AS_PAIR =
  "Where a surface may stand, name both hemispheres: as `{left: ..., right: ...}`, or in a pattern by `{hemi}`, " +
  "which is then not in `replacements`.";
const OVERLAY = `values on one hemisphere's surface. ${AS_PAIR} For a volume, use \`mri_surf2vol\`.`;

/* eslint-disable no-control-regex -- signatures are bytes */
const GIFTI = /^[^<]{0,8}<.*\bGIFTI\b/s;

const FORMATS: readonly Format[] = [
  {
    is: "a git-annex or Git LFS pointer, not the image itself. Fetch its content with `datalad get` or `git annex get`.",
    content: /^(\/|(\.\.\/)*\.git\/)annex\/objects\//,
  },
  {
    is: "a Git LFS pointer, not the image itself. Fetch its content with `git lfs pull`.",
    content: /^version https:\/\/git-lfs/,
  },
  {
    is: `a GIFTI file, which holds one hemisphere. ${AS_PAIR}`,
    content: GIFTI,
    ending: /\.gii$/i,
  },
  {
    is: "a web page (HTML), not a NIfTI image. A download may have met a login or an error: open it in a browser, and download the file itself.",
    content: /^[^<]{0,64}(<[?!][^>]*>\s*)*<(!doctype html|html|head|body)\b/i,
  },
  { is: convert("a DICOM file", "dcm2niix"), content: /^.{128}DICM/s, ending: /\.(dcm|dicom|ima)$/i },
  { is: convert("a MINC file", "mnc2nii"), content: /^CDF[\x01\x02]/, ending: /\.mnc$/i },
  { is: convert("an HDF5 file, such as MINC 2", "mnc2nii"), content: /^\x89HDF\r\n/ },
  { is: convert("an NRRD file", "ConvertImage"), content: /^NRRD000\d/, ending: /\.(nrrd|nhdr)$/i },
  { is: convert("a MetaImage file", "ConvertImage"), content: /^(ObjectType|NDims) *=/, ending: /\.mh[ad]$/i },
  { is: convert("an MRtrix image", "mrconvert"), content: /^mrtrix image/, ending: /\.mi[fh]$/i },
  {
    is: convert("part of an AFNI data set (HEAD and BRIK)", "3dAFNItoNIFTI"),
    content: /^\s*(type *= *\w+-attribute|<AFNI_)/,
    ending: /\.(brik|head)$/i,
  },
  {
    is: convert("part of a Philips PAR/REC pair", "dcm2niix"),
    content: /^# === DATA DESCRIPTION FILE/,
    ending: /\.(par|rec)$/i,
  },
  { is: convert("an ECAT file", "dcm2niix"), content: /^MATRIX\d/ },
  { is: convert("a NIfTI file with its header as text", "3dcopy"), content: /^<nifti_image/ },
  { is: "a BrainVoyager file. Export it as NIfTI.", ending: /\.(vmr|vtc|vmp|v16|fmr|voi)$/i },
  {
    is: `a FreeSurfer annotation (.annot), which labels one hemisphere and serves as a parcellation. ${AS_PAIR}`,
    // After their number, the vertices 0, 1 and 2, each with its colour.
    content: /^\0[^\0].{2}\0{4}.{4}\0{3}\x01.{4}\0{3}\x02|^\0\0[^\0].\0{4}.{4}\0{3}\x01.{4}\0{3}\x02/s,
    ending: /\.annot$/i,
  },
  {
    is: "a FreeSurfer label, which lists vertices. Put it into a volume with `mri_label2vol`.",
    content: /^#!ascii label/,
    ending: /\.label$/i,
  },
  { is: "a FreeSurfer surface, not a volume. Give a volume, such as aparc+aseg.mgz.", content: /^\xff\xff\xfecreated/ },
  // The last field is the number of values for each vertex.
  { is: OVERLAY, content: /^\xff\xff\xff\0.{7}\0{3}\x01/s },
  { is: "a MATLAB file. Save the image as NIfTI, as with `niftiwrite`.", content: /^MATLAB \d/ },
  { is: "a NumPy array, which has no position. Save it as NIfTI with nibabel.", content: /^\x93NUMPY/ },
  {
    is: "a picture (PNG, JPEG or TIFF), which has no position. Give a NIfTI volume.",
    content: /^(\x89PNG|\xff\xd8\xff|II\*\0|MM\0\*)/,
  },
  { is: unpack("a ZIP archive", "unzip"), content: /^PK\x03\x04/ },
  { is: unpack("a tar archive", "tar -xf"), content: /^.{257}ustar/s },
  { is: unpack("compressed with bzip2", "bunzip2"), content: /^BZh\d/ },
  { is: unpack("compressed with xz", "unxz"), content: /^\xfd7zXZ/ },
  { is: unpack("compressed with Zstandard", "unzstd"), content: /^\x28\xb5\x2f\xfd/ },
  { is: unpack("gzipped twice", "gunzip"), content: /^\x1f\x8b\x08/ },
];

const TEXT = /^[^\0-\x08\x0e-\x1f]+$/;
/* eslint-enable no-control-regex */

const COMPRESSED = /\.(gz|bz2|xz|zst|z)$/i;

const latin1 = (head: Uint8Array): string => Buffer.from(head).toString("latin1");

export const isGifti = (head: Uint8Array): boolean => GIFTI.test(latin1(head));

/** The refusal of a file whose content or name shows another format; undefined if neither does. */
export function otherFormat(head: Uint8Array, file: string): FornixError | undefined {
  const [text, name] = [latin1(head), file.replace(COMPRESSED, "")];
  const [byContent, byName] = [
    FORMATS.find(({ content }) => content?.test(text)),
    FORMATS.find(({ ending }) => ending?.test(name)),
  ];
  const format = byContent ?? byName;
  return format && badInput(`${file} is ${format.is}`);
}

/** The refusal of a file that has no NIfTI or MGH header. */
export function notAnImage(head: Uint8Array, file: string): FornixError {
  if (head.length === 0) return badInput(`${file} is empty. Copy or download it again.`);
  const known = otherFormat(head, file);
  if (known) return known;
  if (TEXT.test(latin1(head))) return badInput(`${file} is text, not a NIfTI image. Check that it is the right file.`);
  const namedAsImage = /\.(nii|hdr|mgh|mgz)$/i.test(file.replace(COMPRESSED, ""));
  return badInput(
    `${file} is not a NIfTI image, nor CIFTI or MGH. If it has another format, convert it to NIfTI` +
      (namedAsImage ? "; else copy or download it again." : "."),
  );
}

export const surfaceOverlay = (file: string): FornixError => badInput(`${file} is ${OVERLAY}`);
