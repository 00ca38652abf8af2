/** Any text file. A long run's confound table is a few MiB. */
export const MAX_TEXT_BYTES = 128 * 2 ** 20;

/** JSON, and label, coordinate and element files, whose every value is kept in memory. */
export const MAX_DOCUMENT_BYTES = 16 * 2 ** 20;

/** An FSL atlas of a thousand regions is under 100 KiB. */
export const MAX_XML_BYTES = 4 * 2 ** 20;

/** Lines of any text file, and so rows of a table. */
export const MAX_LINES = 500_000;

/** Characters in one row of a table or list. */
export const MAX_ROW_LENGTH = 2 ** 20;

export const MAX_COLUMNS = 20_000;

/** Columns of a label table that are searched for values and names. */
export const MAX_LABEL_COLUMNS = 64;

/** Cells in all rows together. */
export const MAX_CELLS = 20_000_000;

/** Depth of JSON values and XML elements. */
export const MAX_NESTING = 64;

/** Entities that an XML file may declare. FSL's atlases have none, and a few can expand without bound. */
export const MAX_XML_ENTITIES = 0;
