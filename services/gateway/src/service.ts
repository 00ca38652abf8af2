import type { Call, Gateway, RunRequest, RunResponse } from "@fornix/contracts";
import type { Capacity } from "./capacity.js";
import { collectResults } from "./collect-unchecked.js";
import { type Events, summarised } from "./events.js";
import type { Services } from "./plan.js";
import { allowed, run, validate } from "./run.js";
import { memoryStore } from "./runs/memory-store.js";
import { createRuns, type Runs } from "./runs/runs.js";
import { withStudy } from "./open-study.js";
import type { Study } from "./study.js";
import { besideTransforms } from "./transforms.js";
import { reset, selectElements, reportStatus } from "./maintenance.js";
import { checkStoreReleases } from "./mixed-releases.js";
import { listFeatures } from "./wording.js";

/** A server gives its `runs`. Without them, Run works by itself, and submitted runs are kept in memory. */
export function createGateway(services: Services, capacity: Capacity, runs?: Runs): Gateway {
  const onStudy = (request: RunRequest, call: Call, use: (study: Study) => Events): AsyncIterable<RunResponse> =>
    summarised(withStudy(request, services, call, use));
  return {
    async listKinds(_, call) {
      const { datagrabber, preprocessing, markers, storage } = services;
      const kinds = await Promise.all(
        [datagrabber, preprocessing, markers, storage].map(
          async (service) => (await service.describe({ brief: false }, call)).kinds,
        ),
      );
      return { datagrabbers: kinds[0], preprocessors: kinds[1], markers: kinds[2], storages: kinds[3] };
    },
    validate: (request, call) =>
      onStudy(request, call, (study) =>
        besideTransforms(study, allowed(request.options, capacity), (left) => validate(study, left, call)),
      ),
    ...(runs?.calls ?? {
      ...createRuns(memoryStore(), { services, capacity }).calls,
      run: (request, call) =>
        onStudy(request, call, (study) =>
          besideTransforms(study, allowed(request.options, capacity), (left) =>
            run(study, request.options ?? {}, left, call),
          ),
        ),
    }),
    survey: (request, call) =>
      summarised(withStudy(request, services, call, (study) => reportStatus(study, call), false)),
    collectResults: (request, call) => summarised(collectResults(request, services, call)),
    selectElements: (request, call) => summarised(selectElements(request, services, call)),
    resetResults: (request, call) => summarised(reset(request, services, call)),
    listFeatures: (request, call) => listFeatures(request, services, call),
    readFeature: (request, call) => services.storage.readFeature(request, call),
    readTable: (request, call) => services.storage.readTable(request, call),
    readRecords: (request, call) => services.storage.readRecords(request, call),
    readRuns: (request, call) => services.storage.readRuns(request, call),
    verify: (request, call) => services.storage.verify(request, call),
    async checkCurrent(request, call) {
      const current = await services.storage.checkCurrent(request, call);
      const mixed = await checkStoreReleases(services.storage, request.path, call);
      return { ...current, warnings: [...current.warnings, ...mixed] };
    },
  };
}
