import { stringify } from "yaml";
import { lines, quote, type Script, submitScript } from "../scripts.js";
import { queryScheduler, mebibytes, type Scheduler, type Workload } from "./scheduler.js";

const USUAL_PARALLELISM = 50;
const POLL_INTERVAL_SECONDS = 15;
const CONDITIONS = 'jsonpath={.status.conditions[?(@.status=="True")].type}';

/** Leaves room in a DNS label for the step, the random ending and the index. */
const labelOf = (name: string): string =>
  `fornix-${name.toLowerCase().replace(/[^a-z0-9]+/g, "-")}`.slice(0, 36).replace(/-+$/, "");

function buildPod(step: "run" | "collect", { settings, folder, memoryBytes, collectBytes }: Workload): object {
  const memory = `${mebibytes(step === "run" ? memoryBytes : collectBytes)}Mi`;
  const disk = settings.disk && { "ephemeral-storage": `${mebibytes(settings.disk)}Mi` };
  const volumes = settings.volumes ?? [];
  const [runAsUser, runAsGroup] = [process.getuid?.(), process.getgid?.()];
  const container = {
    name: step,
    image: settings.image,
    // Unlike a command, this is not searched for $(VARIABLES).
    workingDir: folder,
    command: ["/bin/sh", "-c", step === "run" ? 'exec ./run.sh "$JOB_COMPLETION_INDEX"' : "exec ./collect.sh"],
    env: [{ name: "HOME", value: "/tmp" }],
    resources: { requests: { cpu: String(step === "run" ? settings.cpus : 1), memory, ...disk }, limits: { memory } },
    volumeMounts: volumes.map(({ path }, i) => ({ name: `volume-${i}`, mountPath: path })),
    securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: ["ALL"] } },
  };
  return {
    restartPolicy: "Never",
    automountServiceAccountToken: false,
    // The results must belong to whoever queued.
    securityContext: {
      runAsUser,
      runAsGroup,
      supplementalGroups: process.getgroups?.(),
      runAsNonRoot: runAsUser !== 0,
      seccompProfile: { type: "RuntimeDefault" },
    },
    containers: [container],
    volumes: volumes.map(({ claim }, i) => ({ name: `volume-${i}`, persistentVolumeClaim: { claimName: claim } })),
  };
}

function buildManifest(step: "run" | "collect", workload: Workload): Script {
  const { settings, count, name } = workload;
  const indexed = {
    completionMode: "Indexed",
    completions: count,
    parallelism: Math.min(count, settings.max_parallel ?? USUAL_PARALLELISM),
    // A failure then ends its own index, and not the Job.
    backoffLimitPerIndex: 0,
  };
  const job = {
    apiVersion: "batch/v1",
    kind: "Job",
    metadata: { generateName: `${labelOf(name)}-${step}-`, namespace: settings.namespace ?? undefined },
    spec: { ...(step === "run" ? indexed : { backoffLimit: 0 }), template: { spec: buildPod(step, workload) } },
  };
  // kubectl reads YAML 1.1, in which more words need quotes.
  return { name: `${step}.yaml`, text: stringify(job, { version: "1.1", lineWidth: 0 }) };
}

const inNamespace = (namespace?: string | null): string[] => (namespace ? [`--namespace=${namespace}`] : []);

/** Kubernetes has no dependencies between Jobs, so this waits for one before it creates the other. */
function submission({ settings: { collect, namespace } }: Workload): string {
  const kubectl = ["kubectl", ...inNamespace(namespace)].map(quote).join(" ");
  return lines(
    "create() {",
    `  job=$(${kubectl} create --filename "$1" --output name)`,
    '  echo "$job" >>state/submitted',
    '  echo "Created $job."',
    "}",
    "create run.yaml",
    ...(collect === "no"
      ? []
      : [
          'echo "Waiting for it to end. If you stop waiting, create collect.yaml yourself afterwards."',
          "while :; do",
          `  conditions=$(${kubectl} get "$job" --output ${quote(CONDITIONS)})`,
          "  case $conditions in *Complete* | *Failed*) break ;; esac",
          `  sleep ${POLL_INTERVAL_SECONDS}`,
          "done",
          collect === "on_success_only" && "case $conditions in *Failed*) exit 1 ;; esac",
          "create collect.yaml",
        ]),
  );
}

export const kubernetes: Scheduler = {
  program: "kubectl",

  files: (workload) => [
    buildManifest("run", workload),
    buildManifest("collect", workload),
    submitScript(workload.launch, submission(workload)),
  ],

  async isActive({ namespace }, names) {
    for (const name of names) {
      const { answer, complaint } = await queryScheduler("kubectl", [
        ...inNamespace(namespace),
        "get",
        name,
        "--output",
        CONDITIONS,
      ]);
      if (complaint.includes("NotFound")) continue;
      if (answer === undefined) return undefined;
      if (!/Complete|Failed/.test(answer)) return true;
    }
    return false;
  },

  cancel: ({ namespace }, names) => ["kubectl", ...inNamespace(namespace), "delete", ...names].map(quote).join(" "),
};
