import io
import os
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import nibabel
import numpy as np
import pytest

import fornix

FEATURE = "BOLD_m_aggregation"


def test_a_run_is_collected_and_opens_its_store(pipeline, capsys):
    first = fornix.run(pipeline, elements=[{"subject": "02"}], jobs=1)
    assert "Computing 1/1" in capsys.readouterr().err
    assert (first.features, first.failed) == ([FEATURE], [])
    store = first.open()
    scan = nibabel.load(pipeline.parent / "study/02/bold.nii.gz").get_fdata()
    np.testing.assert_allclose(store.read_array(FEATURE).values[0, :, 0], scan[:2].mean((0, 1, 2)), rtol=1e-6)

    fornix.run(pipeline, elements="03", jobs=1, collect=False, progress=False)
    assert capsys.readouterr().err == ""
    with pytest.warns(fornix.FornixWarning, match="fornix collect"):
        fornix.open(store.path)


def test_failed_elements_raise_or_warn_and_leave_no_stale_result_unnoticed(pipeline):
    fornix.run(pipeline, elements="02", jobs=1)
    (pipeline.parent / "study/02/bold.nii.gz").write_text("no image")
    with pytest.warns(fornix.FornixWarning, match="Failed elements"):
        ended = fornix.run(pipeline, elements="02", jobs=1, allow_failures=True)
    assert [outcome.element for outcome in ended.failed] == [{"subject": "02"}]
    with pytest.warns(fornix.FornixWarning, match="not collected"):
        ended.open()
    with pytest.raises(fornix.ElementsFailedError, match=r'\(1 of 3\):\n  "02": .*bold') as caught:
        fornix.run(pipeline, jobs=1)
    assert caught.value.run.open().read_array(FEATURE).elements == [{"subject": "01"}, {"subject": "03"}]


def test_a_bad_pipeline_is_told_with_its_place(pipeline):
    pipeline.write_text(pipeline.read_text().replace("ParcelAggregation", "ParcelAgregation"))
    with pytest.raises(fornix.PipelineError, match=r"pipeline\.yaml:\d+.*ParcelAggregation"):
        fornix.run(pipeline, jobs=1)


def test_a_bad_argument_is_refused(pipeline):
    with pytest.raises(fornix.PipelineError, match="whole number"):
        fornix.run(pipeline, jobs=0)
    with pytest.raises(ValueError, match="empty"):
        fornix.run(pipeline, elements=[])
    with pytest.raises(ValueError, match="comma"):
        fornix.run(pipeline, elements={"subject": "a,b"})


def test_an_absent_command_has_a_remedy(pipeline, monkeypatch):
    monkeypatch.delenv("FORNIX_COMMAND")
    monkeypatch.setenv("PATH", str(pipeline.parent))
    with pytest.raises(fornix.RunError, match=r"not on PATH.*FORNIX_COMMAND"):
        fornix.run(pipeline)


def test_a_terminal_gets_a_bar(pipeline, monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    fornix.run(pipeline, jobs=1, collect=False)
    assert f"\r\x1b[K[{'#' * 10}{'-' * 20}] Computing 1/3" in terminal.getvalue()


def test_a_notebook_gets_one_output_that_is_updated(pipeline, monkeypatch):
    shown, updates = [], []

    def display(content, **_):
        shown.append(content)
        return SimpleNamespace(update=lambda content, **_: updates.append(content))

    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=True)))
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display))
    fornix.run(pipeline, jobs=1, collect=False)
    assert len(shown) == 1
    assert updates[-1]["text/html"] == '<progress value="3" max="3"></progress> Computing 3/3'


WAITING_MARKER = """
import { setTimeout } from "node:timers/promises";
import { defineMeasure } from "fornix";

export const wait = defineMeasure({
  kind: "Wait",
  summary: "Waits at the third element until the run is cancelled.",
  outputs: { zero: "vector" },
  async compute({ regions, element, signal }) {
    if (element.subject === "03") {
      console.error("waiting");
      await setTimeout(60_000, undefined, { signal });
    }
    return { zero: { columns: regions.names, values: [0, 0, 0] } };
  },
});
"""


def test_an_interrupt_stops_the_run_and_keeps_what_had_finished(pipeline):
    (pipeline.parent / "wait.ts").write_text(WAITING_MARKER)
    text = pipeline.read_text().replace("ParcelAggregation", "WaitParcels")
    pipeline.write_text(text.replace("uri:", "single_output: true\n  uri:"))
    code = "import fornix; fornix.run('pipeline.yaml', jobs=1, extensions=['./wait.ts'])"
    with subprocess.Popen(
        [sys.executable, "-c", code], cwd=pipeline.parent, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as python:
        assert any("waiting" in line for line in python.stderr)
        # An element is saved while the next is computed.
        while python.poll() is None and len(list(pipeline.parent.glob("out/.*/parts/*.part"))) < 2:
            time.sleep(0.05)
        # As a terminal and Jupyter do.
        os.killpg(python.pid, signal.SIGINT)
        rest = python.stderr.read()
    assert "The elements that had finished are stored" in rest
    assert rest.endswith("KeyboardInterrupt\n")
    store = fornix.open(pipeline.parent / "out/features.hdf5")
    assert store.describe(store.features[0]).elements == [{"subject": "01"}, {"subject": "02"}]
