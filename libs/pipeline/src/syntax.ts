/** From text to YAML's tree. It stops at the first fault, since what follows one is noise. */
import { Composer, type CST, type Document, Lexer, Parser } from "yaml";
import { MAX_ALIASES, MAX_ENTRIES, MAX_PIPELINE_NESTING } from "./limits.js";

/** What ends the reading of a file, with the place in its text. */
export class YamlSyntaxError extends Error {
  constructor(
    readonly offset: number,
    message: string,
  ) {
    super(message);
  }
}

export const tooDeep = (offset: number): YamlSyntaxError =>
  new YamlSyntaxError(offset, `A pipeline may nest lists and mappings at most ${MAX_PIPELINE_NESTING} deep.`);

export const tooManyEntries = (offset: number): YamlSyntaxError =>
  new YamlSyntaxError(
    offset,
    `A pipeline may have at most ${MAX_ENTRIES} entries. Give long lists of elements as a file.`,
  );

/** One of these goes with each entry, or with each document. */
const SEPARATORS = new Set([",", "-", ":", "?", "---", "..."]);

const NEEDS_QUOTES = 'A value that starts with {, [, * or @, or that holds ": ", needs quotes.';
const INDENTATION = `The keys of one mapping must line up, each with ": " after it. ${NEEDS_QUOTES}`;

const REMEDIES: Readonly<Record<string, string>> = {
  BAD_DQ_ESCAPE: "Put text with backslashes in single quotes.",
  BAD_INDENT: INDENTATION,
  BAD_SCALAR_START: NEEDS_QUOTES,
  BLOCK_AS_IMPLICIT_KEY: INDENTATION,
  MULTILINE_IMPLICIT_KEY: INDENTATION,
  TAB_AS_INDENT: "Indent with spaces.",
  TAG_RESOLVE_FAILED: "Remove the tag, or put the value in quotes.",
  UNEXPECTED_TOKEN: INDENTATION,
};

function invalid(offset: number, code: string, message: string): YamlSyntaxError {
  return new YamlSyntaxError(
    offset,
    `This is not valid YAML: ${message.slice(0, 200)}. ${REMEDIES[code] ?? ""}`.trimEnd(),
  );
}

/** `onNewLine` hears the offset of each line. */
export function readTree(text: string, onNewLine: (offset: number) => void): Document.Parsed {
  const composer = new Composer({ uniqueKeys: false, logLevel: "silent" });
  let first: YamlSyntaxError | undefined;
  // The composer would otherwise keep an error for every bad character of a large file.
  Object.assign(composer, {
    onError(source: number | number[] | { offset: number }, code: string, message: string, warning?: boolean) {
      if (warning && code !== "TAG_RESOLVE_FAILED") return;
      const offset = typeof source === "number" ? source : Array.isArray(source) ? source[0] : source.offset;
      first ??= invalid(offset, code, message);
      throw first;
    },
  });
  const documents: Document.Parsed[] = [];
  for (const document of composer.compose(tokenize(text, onNewLine), true, text.length)) {
    const fault = document.errors.at(0);
    if (fault) throw invalid(fault.pos[0], fault.code, fault.message);
    const { contents, range } = document;
    if (documents.length > 0 && contents && contents.range[1] > contents.range[0])
      throw new YamlSyntaxError(range[0], "A second YAML document starts here. Keep one pipeline in each file.");
    if (documents.length === 0) documents.push(document);
  }
  return documents[0];
}

function* tokenize(text: string, onNewLine: (offset: number) => void): Generator<CST.Token> {
  const parser = new Parser(onNewLine);
  onNewLine(0);
  let [aliases, entries] = [0, 0];
  for (const lexeme of new Lexer().lex(text)) {
    const { offset } = parser;
    if (lexeme.startsWith("```") && offset === 0)
      throw new YamlSyntaxError(
        offset,
        "The file starts with Markdown's ```. Remove that line, and the one that closes it.",
      );
    // Text copied from a web page or a word processor has them, and YAML takes them for part of the key.
    if (/^(\w+:|-)?[\u00a0\u202f\u3000]/.test(lexeme))
      throw new YamlSyntaxError(offset, "There is a non-breaking or wide space here. Replace it with an ordinary one.");
    if (lexeme.startsWith("*") && ++aliases > MAX_ALIASES)
      throw new YamlSyntaxError(offset, `A pipeline may have at most ${MAX_ALIASES} aliases.`);
    if (SEPARATORS.has(lexeme) && ++entries > MAX_ENTRIES) throw tooManyEntries(offset);
    for (const token of parser.next(lexeme)) {
      if (token.type === "error") throw invalid(token.offset, "UNEXPECTED_TOKEN", token.message);
      yield token;
    }
    // The stack also holds the document and the value being read.
    if (parser.stack.length > MAX_PIPELINE_NESTING + 2) throw tooDeep(offset);
  }
  yield* parser.end();
}
