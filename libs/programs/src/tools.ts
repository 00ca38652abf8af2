/** The three toolkits whose programs fornix can run. */
export type Tool = "ants" | "fsl" | "afni";

export interface Toolkit {
  readonly title: string;
  /** All that fornix may run of it. */
  readonly programs: readonly string[];
  /** One public image that has them all. */
  readonly image: string;
  /** Where the image keeps them, if only its entry point puts them on PATH. Apptainer skips that. */
  readonly imageFolder?: string;
  readonly home: string;
  /** What a user must know before choosing it. */
  readonly terms?: string;
  /** Set always: the names of the outputs depend on them. */
  readonly variables: Readonly<Record<string, string>>;
  /** The variable that limits its threads. */
  readonly threads: string;
}

const TOOLS = {
  ants: {
    title: "ANTs",
    programs: ["antsApplyTransforms", "antsApplyTransformsToPoints"],
    image: "antsx/ants:2.6.5",
    home: "https://github.com/ANTsX/ANTs",
    variables: {},
    threads: "ITK_GLOBAL_DEFAULT_NUMBER_OF_THREADS",
  },
  fsl: {
    title: "FSL",
    programs: ["applywarp", "img2imgcoord", "susan"],
    image: "openeuler/fsl:6.0.7.23-oe2403sp4",
    imageFolder: "/usr/local/fsl/bin",
    home: "https://fsl.fmrib.ox.ac.uk/fsl",
    terms:
      "FSL is free for non-commercial use only. Any use for financial return, paid services and product research " +
      "included, needs a licence from the University of Oxford.",
    variables: { FSLOUTPUTTYPE: "NIFTI_GZ" },
    threads: "OMP_NUM_THREADS",
  },
  afni: {
    title: "AFNI",
    programs: ["3dBlurToFWHM", "3dDespike", "3dReHo", "3dRSFC", "3dAFNItoNIFTI"],
    image: "afni/afni_make_build:AFNI_26.2.03",
    home: "https://afni.nimh.nih.gov",
    variables: { AFNI_COMPRESSOR: "NONE", AFNI_AUTOGZIP: "NO" },
    threads: "OMP_NUM_THREADS",
  },
} as const satisfies Record<Tool, Toolkit>;

export type ProgramName = (typeof TOOLS)[Tool]["programs"][number];

export const TOOL_NAMES = Object.keys(TOOLS) as Tool[];

export const toolkit = (tool: Tool): Toolkit => TOOLS[tool];

export const toolOf = (program: ProgramName): Tool =>
  TOOL_NAMES.filter((tool) => toolkit(tool).programs.includes(program))[0];
