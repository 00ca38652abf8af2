export const utf8 = (text: string) => Buffer.from(text, "utf8");

/** Each character of the text as one byte. */
export const raw = (text: string) => Buffer.from(text, "latin1");

export const utf16le = (text: string) => Buffer.from(text, "utf16le");
export const utf16be = (text: string) => utf16le(text).swap16();
