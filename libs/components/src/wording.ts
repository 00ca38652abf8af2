/** How a component describes itself: in the methods paragraph, and to the report and the exports. */
import { Wording } from "@fornix/contracts";

/** Parameters as a store holds them. They may be junifer's or an older release's, so no schema has checked them. */
export type RecordedParameters = Readonly<Record<string, unknown>>;

export interface Paper {
  /** As cited in the text. */
  readonly authors: string;
  readonly year: number;
  readonly title: string;
  readonly journal: string;
  readonly doi?: string;
}

export const paper = (authors: string, year: number, title: string, journal: string, doi?: string): Paper => ({
  authors,
  year,
  title,
  journal,
  doi,
});

export interface Citing {
  /** Gives " (Zang et al., 2004)", and notes the reference. */
  readonly cite: (paper: Paper) => string;
  /** Marks an atlas's name, so that the paragraph can cite it if it is a built-in one. */
  readonly atlas: (name: string) => string;
}

/** Gives whole sentences in the past tense. A marker may also say what its values and columns are. */
export type Describe = (
  parameters: RecordedParameters,
  citing: Citing,
  dataType: string,
) => string | (Pick<Wording, "text"> & Partial<Omit<Wording, "references" | "atlases">>);

export const markAtlas = (name: string): string => `⟦${name}⟧`;

export function buildWording(
  describe: Describe | undefined,
  parameters: RecordedParameters,
  dataType: string,
): Wording {
  const [references, atlases] = [new Set<string>(), new Set<string>()];
  const described = describe?.(
    parameters,
    {
      cite({ authors, year, title, journal, doi }) {
        references.add(`${authors} (${year}). ${title}. ${journal}.${doi ? ` https://doi.org/${doi}` : ""}`);
        return ` (${authors}, ${year})`;
      },
      atlas(name) {
        atlases.add(name);
        return markAtlas(name);
      },
    },
    dataType,
  );
  const parts = typeof described === "string" ? { text: described } : described;
  return Wording.create({ ...parts, references: [...references], atlases: [...atlases] });
}

export const inWords = (items: readonly string[]): string =>
  items.length < 2 ? items.join("") : `${items.slice(0, -1).join(", ")} and ${items.at(-1)}`;

export const asMapping = (value: unknown): RecordedParameters =>
  typeof value === "object" && value !== null && !Array.isArray(value) ? (value as RecordedParameters) : {};

export const asText = (value: unknown): string => (typeof value === "string" ? value : JSON.stringify(value));

export const isSet = (value: unknown): boolean => value !== null && value !== undefined;

/** The phrases that apply: `condition && "phrase"` leaves none where the condition fails. */
export const phrases = (...candidates: unknown[]): string[] =>
  candidates.filter((each): each is string => typeof each === "string" && each !== "");

/** " (m = 4, tol = 0.5)". */
export function describeSettings(parameters: unknown): string {
  const entries = Object.entries(asMapping(parameters)).filter(([, value]) => isSet(value));
  return entries.length > 0 ? ` (${entries.map(([key, value]) => `${key} = ${asText(value)}`).join(", ")})` : "";
}

const TOOLS = new Map<unknown, string>(Object.entries({ ants: " with ANTs", fsl: " with FSL", afni: " with AFNI" }));

export const describeTool = ({ using }: RecordedParameters): string => TOOLS.get(using) ?? "";

export function describeMasks({ masks }: RecordedParameters): string {
  const named = [masks ?? []].flat().map((mask) => (mask === "inherit" ? "the data's own" : asText(mask)));
  return named.length > 0 ? `, within a mask (${named.join(", ")})` : "";
}
