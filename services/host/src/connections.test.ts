import { parseConnections } from "./connections.js";

afterEach(() => delete process.env.FORNIX_CONNECT);

test("services and named back ends come from the flags, else from the variable", () => {
  process.env.FORNIX_CONNECT = "storage=localhost:1, markers.my-lab=[::1]:2 storage=localhost:4 storage=localhost:1";
  expect(parseConnections(undefined)).toEqual({
    remote: { storage: [1, 4].map((port) => ({ host: "localhost", port })) },
    backEnds: [{ role: "markers", name: "my-lab", addresses: [{ host: "[::1]", port: 2 }] }],
  });
  expect(parseConnections(["preprocessing.ants=localhost:3"])).toMatchObject({
    remote: {},
    backEnds: [{ name: "ants" }],
  });
});

test.each([
  [["markers"], /Write SERVICE=HOST:PORT/],
  [["marker=localhost:1"], /Did you mean "markers"/],
  [["markers=localhost"], /not an address/],
  [["storage.s3=localhost:1"], /only preprocessing and markers/],
  [["preprocessing.ANTs=localhost:1"], /small letters/],
  [["preprocessing.=localhost:1"], /small letters/],
  [["preprocessing.builtin=localhost:1"], /none of builtin/],
])("%j is refused", (flags, message) => {
  expect(() => parseConnections(flags)).toThrow(message);
});
