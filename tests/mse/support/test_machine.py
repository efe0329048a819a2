import subprocess
import sys

import pytest

from mse.support.machine import room_in_cgroups

VERSION_2 = {
    "proc/self/cgroup": "0::/slurm/job/step\n",
    "sys/fs/cgroup/slurm/job/step/memory.max": "max\n",
    "sys/fs/cgroup/slurm/job/memory.max": "1000\n",
    "sys/fs/cgroup/slurm/job/memory.current": "700\n",
    "sys/fs/cgroup/slurm/job/memory.stat": "anon 300\nfile 400\n",
}
VERSION_1 = {
    "proc/self/cgroup": "3:cpu,cpuacct:/\n2:memory:/job/step\n",
    "sys/fs/cgroup/memory/job/step/memory.limit_in_bytes": "9223372036854771712\n",
    "sys/fs/cgroup/memory/job/memory.limit_in_bytes": "700\n",
}


@pytest.mark.parametrize("files", [VERSION_1, VERSION_2])
def test_the_limit_of_an_enclosing_group_counts(tmp_path, files):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert min(room_in_cgroups(tmp_path)) == 700


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces ulimit -v")
def test_a_run_too_large_for_ulimit_is_refused(tmp_path):
    line = f"ulimit -v 2000000; '{sys.executable}' -m mse run --om BC --mp RC --replicates 600000"
    done = subprocess.run(line, shell=True, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2 and "GB of memory" in done.stderr
