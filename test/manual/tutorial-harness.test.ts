import { followTutorial } from "../support/tutorial.js";
import { scratch, write } from "../support/study.js";

function follow(...blocks) {
  const folder = scratch();
  const text = blocks.map(([info, body]) => `\`\`\`${info}\n${body}\n\`\`\`\n`).join("\nSome words.\n\n");
  return followTutorial(write(folder, "page.md", text), folder);
}

test("a tutorial's files are saved as written, and its commands share one shell", async () => {
  const said = await follow(
    ["sh", "mkdir lab; cd lab; name=a.txt; sleep 600 &"],
    ['text title="sub/a.txt"', "it's $HOME (1.5 s)"],
    ["sh skip", "false"],
    ["sh nilearn", "false"],
    ["sh", 'cat "../lab/sub/$name"'],
    ["text", "it's $HOME (... s)"],
  );
  expect(said).toBe("it's $HOME (1.5 s)\n");
});

test.each([
  ["a command fails", ["sh", "echo why; false | cat; true"], /page\.md:7: .*status 1:\nwhy/],
  ["a line was not printed", ["text", "on."], /page\.md:7: the line "on\."/],
  ["lines are out of order", ["text", "two\none"], /the line "one"/],
  ["a block would go unchecked", ["js", "1 + 1"], /nothing checks this block/],
])("a tutorial fails if %s", (_, block, message) =>
  expect(follow(["sh", "echo one; echo two"], block)).rejects.toThrow(message),
);
