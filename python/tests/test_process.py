"""The GIL, Ctrl-C and forks. Each case is a process of its own, so that a hang is a failure."""

import os
import signal
import subprocess
import sys
import textwrap

import pytest

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and POSIX signals")

HANG_SECONDS = 120
PRELUDE = """
import gc, os, signal, sys, threading, traceback, warnings
import numpy as np
import polymul

N = 100_000
ONES = np.ones(N, np.int64)
TRIANGLE = np.minimum(np.arange(1, 2 * N), np.arange(2 * N - 1, 0, -1))

def use(engine):
    assert np.array_equal(engine.multiply(ONES, ONES), TRIANGLE)
    assert np.allclose(engine.fft(np.ones(2**17))[:2], [2**17, 0])
    assert np.isclose(engine.fftconvolve(np.ones((300, 300)), np.ones((9, 9))).max(), 81)

def in_child(work):
    if (pid := os.fork()) == 0:
        try:
            work()
        except BaseException:
            traceback.print_exc()
            os._exit(1)
        os._exit(0)
    assert os.waitpid(pid, 0)[1] == 0
"""


def run(script):
    command = [sys.executable, "-c", PRELUDE + textwrap.dedent(script)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        try:
            errors = process.communicate(timeout=HANG_SECONDS)[1]
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            raise
    assert process.returncode == 0, errors


def test_another_thread_can_interrupt_work_that_would_take_many_minutes():
    run("""
        signal.signal(signal.SIGINT, signal.default_int_handler)
        engine, long = polymul.Engine("reference"), np.ones(2**17, np.int64)
        # The timer's thread runs only if the GIL is released.
        threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            engine.multiply(long, long, modulus=7)
        except KeyboardInterrupt:
            assert engine.multiply([1, 2], [3, 4]).tolist() == [3, 10, 8]
        else:
            sys.exit("not interrupted")
    """)


@pytest.mark.parametrize(
    "call",
    [
        "polymul.pow_series(ONES * 2, 2**2**24, N, modulus=2**64)",
        "modulo.pow([1, 2], 2**2**24)",
        "polymul.evaluate(np.ones(2**22), np.full(2**23, 0.5))",
        "polymul.interpolate(np.cos(np.arange(20_000)), np.ones(20_000) / np.arange(1, 20_001))",
    ],
)
def test_long_algebra_can_be_interrupted(call):
    run(f"""
        signal.signal(signal.SIGINT, signal.default_int_handler)
        modulo = polymul.modulo(np.arange(N), modulus=998244353)
        threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            {call}
        except KeyboardInterrupt:
            assert modulo.multiply([1, 2], [3, 4])[:4].tolist() == [3, 10, 8, 0]
        else:
            sys.exit("not interrupted")
    """)


def test_a_child_and_grandchild_use_and_drop_what_they_inherit():
    run("""
        engines = [polymul, polymul.Engine(threads=2)]
        prepared = engines[1].prepare(ONES)

        def work():
            for engine in engines:
                use(engine)
            assert np.array_equal(prepared.multiply(ONES), TRIANGLE)

        work()
        in_child(lambda: (work(), in_child(work)))
        if os.fork() == 0:
            sys.exit()
        assert os.wait()[1] == 0
        work()
    """)


@pytest.mark.usefixtures("gpu")
def test_a_child_leaves_the_parents_gpu_alone():
    run("""
        engine = polymul.Engine("gpu")
        prepared = engine.prepare(ONES)
        prepared.multiply(ONES)

        def work():
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                assert np.array_equal(prepared.multiply(ONES), TRIANGLE)
                use(engine)
            assert ["forked" in str(warning.message) for warning in caught] == [True]
            assert engine.take_stats().dispatches == 0 and polymul.devices() == []

        in_child(work)
        if os.fork() == 0:
            del engine, prepared
            gc.collect()
            # As multiprocessing ends its workers. Mesa's OpenGL driver would wait for the parent's threads in exit().
            os._exit(0)
        assert os.wait()[1] == 0
        engine.take_stats()
        assert np.array_equal(prepared.multiply(ONES), TRIANGLE)
        assert engine.take_stats().dispatches > 0
    """)


def test_forks_while_other_threads_compute():
    run("""
        def keep_busy():
            while True:
                use(polymul)

        for _ in range(2):
            threading.Thread(target=keep_busy, daemon=True).start()
        for _ in range(10):
            in_child(lambda: use(polymul))
    """)
