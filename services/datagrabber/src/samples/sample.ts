/** What junifer's testing data grabbers share: ten subjects, whose files are got when they are first asked for. */
import type { Definition } from "@fornix/components";
import { type DataItem, itemName, type Problem } from "@fornix/contracts";
import { badRequest, suggest } from "@fornix/errors";
import { defineGrabber, type Grabber, type Located, type Search } from "../grabber.js";

export const SUBJECT_COUNT = 10;

const KEYS = ["subject"];

export interface Sample<P> {
  /** The subjects are this, and a number from 1 with so many digits. */
  readonly naming: { readonly prefix: string; readonly digits: number };
  readonly items: readonly DataItem[];
  readonly cautions?: readonly Problem[];
  /** `index` counts from 0. */
  find(
    wanted: { readonly subject: string; readonly index: number; readonly item: DataItem },
    parameters: P,
    search: Search,
  ): Promise<Pick<Located, "path"> & Partial<Located>>;
}

/** junifer takes 1 s from the headers of both samples with a series. */
export const describeTimeDifference = (seconds: number): string =>
  `The sample's true repetition time of ${seconds} s is used. Unless it is given one, junifer filters and slices as if it were 1 s.`;

export function sampleGrabber<P extends object>(definition: Definition<P>, sample: Sample<P>): Grabber {
  const { naming, items, cautions = [] } = sample;
  const subjects = Array.from(
    { length: SUBJECT_COUNT },
    (_, i) => naming.prefix + String(i + 1).padStart(naming.digits, "0"),
  );
  const found = subjects.map((subject) => new Map([["subject", subject]]));
  return defineGrabber<P>({
    ...definition,

    check: (parameters) =>
      Promise.resolve({ problems: [...cautions], parameters, elementKeys: [...KEYS], offers: [...items] }),

    survey: () =>
      Promise.resolve({
        keys: KEYS,
        scans: [{ name: items[0].dataType, sought: `in ${definition.kind}`, keys: KEYS, found }],
        warnings: [],
      }),

    async locate(parameters, element, wanted, search) {
      const item = items.find((each) => itemName(each) === itemName(wanted));
      if (!item) return undefined;
      const subject = element.get("subject") ?? "";
      const index = subjects.indexOf(subject);
      if (index < 0) throw badRequest(`${definition.kind} has no subject "${subject}". ${suggest(subject, subjects)}`);
      return {
        item,
        sidecars: [],
        columnNames: {},
        ...(await sample.find({ subject, index, item }, parameters, search)),
      };
    },
  });
}
