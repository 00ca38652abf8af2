/** The JSON of the API, as the server writes it and the page reads it. */

export interface ErrorJson {
  readonly kind: string;
  readonly message: string;
}

export interface CallerJson {
  /** Null on a server without tokens. */
  readonly name: string | null;
  readonly roots: readonly string[];
  readonly version: string;
}

export interface SubmissionJson {
  readonly text: string;
  readonly name?: string;
  readonly folder?: string;
  /** Their content is in base 64. */
  readonly files?: readonly { readonly name: string; readonly content: string }[];
  readonly elements?: readonly (readonly string[])[];
  readonly force?: boolean;
  readonly adopt?: boolean;
}

export interface RunJson {
  readonly id: string;
  readonly state: string;
  readonly pipeline: string;
  readonly request_id: string | null;
  readonly submitted: string;
  readonly ended: string | null;
  readonly elements: Readonly<Record<"all" | "stored" | "up_to_date" | "failed" | "skipped" | "pending", number>>;
  /** One that is an `image` has a stack in place of a table. */
  readonly features: readonly { readonly id: string; readonly name: string; readonly image?: boolean }[];
  readonly location: string | null;
  readonly error: string | null;
}

export interface RunsJson {
  readonly runs: readonly RunJson[];
  readonly next_page_token: string | null;
}

export interface ProblemJson {
  readonly type: "problem";
  readonly severity: "error" | "warning";
  readonly message: string;
  readonly path: readonly string[];
  readonly line: number | null;
  readonly column: number | null;
}

export interface ElementJson {
  readonly type: "element";
  readonly element: Readonly<Record<string, string>>;
  readonly name: string;
  readonly state: string;
  readonly up_to_date: boolean;
  readonly reason: string | null;
  /** The features that a rule of the pipeline excludes it from. */
  readonly excluded?: readonly string[];
  readonly warnings: readonly string[];
  readonly seconds: number | null;
}

export interface PlanJson {
  readonly type: "plan";
  readonly elements: number;
  readonly features: RunJson["features"];
}

/** One line of a stream. Those of a run are numbered. */
export type EventJson = { readonly sequence?: number } & (
  | ProblemJson
  | PlanJson
  | ElementJson
  | {
      readonly type: "checked";
      readonly ready: number;
      readonly failed: number;
      readonly memory_bytes: number;
      readonly disk_bytes: number;
      readonly replaced_results: number;
    }
  | { readonly type: "ended"; readonly run: RunJson }
  | { readonly type: "error"; readonly error: ErrorJson }
);

export interface ServiceJson {
  readonly service: string;
  /** Null for the service itself. */
  readonly back_end: string | null;
  /** None if it runs in the gateway's process. */
  readonly addresses: readonly string[];
  readonly healthy: boolean;
  readonly version: string | null;
  readonly kinds: readonly string[];
  readonly error: string | null;
}
