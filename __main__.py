"""The entry points of `runmodel`, `python -m runmodel` and `runmodel-gams`."""

import gc
import os
import sys


def main(as_gams: bool = False) -> int:
    gc.set_threshold(100_000, 50, 100)  # imports and trees make many objects and little garbage
    try:
        from .runtime.files.code_guard import guarded_imports

        with guarded_imports():  # `python -m` searches the working folder first
            from .runtime.interfaces.command.main import main as command
            from .runtime.interfaces.command.start_up import prepare_process

            prepare_process()
            code = command(sys.argv[1:], as_gams)
    except KeyboardInterrupt:
        code = 130
    waiting = sys.modules.get(f"{__package__}.runtime.numerics.waiting")
    if waiting and waiting.is_busy():  # a library call that was given up may run on for minutes
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(code)
    gc.freeze()  # the process is about to end, so a last search for garbage would only delay it
    return code


def gams() -> int:
    return main(as_gams=True)


if __name__ == "__main__":
    sys.exit(main())
