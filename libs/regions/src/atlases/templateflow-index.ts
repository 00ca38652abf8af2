/** What TemplateFlow publishes, of the images and transforms that fornix uses. Nothing else is asked for. */
import { upTo } from "./atlas.js";

export interface PublishedTemplate {
  /** Each has all the images. */
  readonly cohorts?: readonly number[];
  /** By suffix, the voxel size in mm of each `res` index that has the image. */
  readonly images: Readonly<Record<string, Resolutions>>;
  /** The suffixes that this template spells in its own way. */
  readonly spellings?: Readonly<Record<string, string>>;
}

/** An image without `res` in its name has the index "", and the size 0. */
type Resolutions = Readonly<Record<string, number>>;

const [T1W, BRAIN, GM, WM] = ["T1w", "desc-brain_mask", "label-GM_probseg", "label-WM_probseg"];
const ALL = [T1W, BRAIN, GM, WM];
const SINGLE = { "": 0 };

const imagesAt = (resolutions: Resolutions, suffixes: readonly string[]): PublishedTemplate["images"] =>
  Object.fromEntries(suffixes.map((suffix) => [suffix, resolutions]));

const TISSUES_AS_DESC = { [GM]: "desc-GM_probseg", [WM]: "desc-WM_probseg" };
const FSL_SIZES = { "01": 1, "02": 2, "04": 0.7, "05": 0.8 };

/** A template's description lists resolutions that have no such image, and may spell an index unlike its files. */
export const PUBLISHED: ReadonlyMap<string, PublishedTemplate> = new Map(
  Object.entries<PublishedTemplate>({
    Fischer344: { images: imagesAt(SINGLE, [BRAIN, GM, WM]) },
    MNI152Lin: { images: imagesAt({ "01": 1, "02": 2 }, [T1W, BRAIN]) },
    MNI152NLin2009aAsym: { images: imagesAt({ 1: 1 }, ALL) },
    MNI152NLin2009aSym: { images: imagesAt({ 1: 1 }, ALL) },
    MNI152NLin2009bAsym: { images: imagesAt({ 1: 0.5 }, [T1W]) },
    MNI152NLin2009bSym: { images: imagesAt({ 1: 0.5 }, [T1W]) },
    MNI152NLin2009cAsym: { images: imagesAt({ "01": 1, "02": 2 }, ALL) },
    MNI152NLin2009cSym: { images: imagesAt({ 1: 1 }, ALL) },
    MNI152NLin6Asym: { images: { [T1W]: { ...FSL_SIZES, "03": 0.5 }, [BRAIN]: FSL_SIZES } },
    MNI152NLin6Sym: { images: imagesAt({ "01": 1 }, [T1W, BRAIN]) },
    MNI305: { images: imagesAt(SINGLE, [T1W, BRAIN]) },
    MNIColin27: { images: imagesAt(SINGLE, [T1W, BRAIN]) },
    MNIInfant: { cohorts: upTo(11), images: imagesAt({ 1: 1, 2: 2 }, [T1W, BRAIN]) },
    MNIPediatricAsym: { cohorts: upTo(6), images: imagesAt({ 1: 1, 2: 2 }, ALL) },
    MouseIn: { images: imagesAt({ 1: 0.025 }, [BRAIN, GM, WM]), spellings: TISSUES_AS_DESC },
    NKI: { images: imagesAt({ "01": 1 }, [T1W, BRAIN, WM]) },
    // Its description states no sizes. These are the two of NMT v2.
    NMT31Sym: { images: imagesAt({ 1: 0.25, 2: 0.5 }, [T1W, BRAIN]) },
    OASIS30ANTs: { images: imagesAt({ "01": 1 }, [T1W, BRAIN, WM]) },
    PNC: { images: imagesAt({ "01": 0.9375 }, [T1W, BRAIN, WM]) },
    RESILIENT: { cohorts: upTo(4), images: imagesAt(SINGLE, ALL), spellings: TISSUES_AS_DESC },
    SUIT: { images: imagesAt(SINGLE, [T1W]) },
    UNCInfant: { cohorts: upTo(3), images: imagesAt(SINGLE, ALL), spellings: { [BRAIN]: "label-brain_mask" } },
    VALiDATe29: { images: imagesAt(SINGLE, [BRAIN]) },
    WHS: { images: imagesAt({ 1: 0.0390625, 2: 0.1 }, [BRAIN]) },
    dhcpAsym: { images: {} },
    dhcpSym: { images: {} },
    dhcpVol: { cohorts: upTo(9).map((i) => 35 + i), images: imagesAt(SINGLE, [T1W, BRAIN]) },
    fsLR: { images: {} },
    fsaverage: { images: imagesAt({ "01": 1 }, [T1W, BRAIN]) },
    onavg: { images: {} },
  }),
);

/** As "src dst". MNI152NLin6Asym is linked to each of these, both ways. */
export const PUBLISHED_TRANSFORMS = ["MNI152NLin2009cAsym", ...upTo(11).map((cohort) => `MNIInfant+${cohort}`)].flatMap(
  (space) => [`${space} MNI152NLin6Asym`, `MNI152NLin6Asym ${space}`],
);
