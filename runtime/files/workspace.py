"""The files of a run: where names point, where a program may write, and writing without loss."""

import contextlib
import copy
import fnmatch
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Self

from ...lang.base.diagnostics import FaultError
from ...lang.base.paths import find_file, local_path
from .code_guard import code_danger

NULL_FILES = ("nul", "nul:", "/dev/null")


class ForbiddenError(FaultError):
    """A program tried to write where it may not."""


@contextlib.contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """A path to write to, which takes the target's place only once the block has ended well."""
    draft = target.with_name(f".{target.stem[:100]}.{os.urandom(4).hex()}{target.suffix}")
    try:
        yield draft
        if target.exists():
            os.chmod(draft, target.stat().st_mode)
        os.replace(draft, target)
    except OSError as error:
        hint = "close it in any program that has it open" if isinstance(error, PermissionError) else ""
        raise FaultError(f"cannot write {target}: {error.strerror or error}", hint=hint) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_text(target: Path, text: str | list[str], append: bool = False) -> None:
    """A long text can come in pieces, which saves two copies of it."""
    pieces = [text] if isinstance(text, str) else text
    if not (append and target.exists()):
        with replacing(target) as draft, draft.open("w", encoding="utf-8", errors="replace") as file:
            file.writelines(pieces)
        return
    try:
        with target.open("a", encoding="utf-8", errors="replace") as file:
            file.writelines(pieces)
    except OSError as error:
        raise FaultError(f"cannot write {target}: {error.strerror or error}") from None


def check_target(target: Path) -> None:
    """Fail now if the file could not be written later."""
    if target.is_dir():
        raise FaultError(f"cannot write {target}: it is a folder")
    if not target.parent.is_dir():
        raise FaultError(f"cannot write {target}: the folder {target.parent} does not exist")
    if not os.access(target.parent, os.W_OK) or (target.exists() and not os.access(target, os.W_OK)):
        raise FaultError(f"cannot write {target}: permission denied")


def names_matching(folder: Path, pattern: str, any_case: bool) -> list[str]:
    """As in a shell, a wildcard does not match the dot that hides a file."""
    try:
        names = sorted(name for name in os.listdir(folder) if pattern.startswith(".") or not name.startswith("."))
    except OSError:
        return []
    pattern = pattern.lower() if any_case else pattern
    return [name for name in names if fnmatch.fnmatchcase(name.lower() if any_case else name, pattern)]


def _check_name(name: str) -> None:
    if "\0" in name or not name.strip():
        raise FaultError(f"{name!r} is not a file name")


class Workspace:
    def __init__(self, folder: Path, model_folders: Iterable[Path] = (), also_writable: Iterable[Path] = ()) -> None:
        self.folder = folder
        self.model_folders = list(model_folders)
        self.is_guarded = True  # false where the user, and no program, names the files
        self.may_write_code = False  # true for a program that may start others anyway
        self.written: set[Path] = set()
        self._writable = [path.resolve() for path in (folder, *self.model_folders, *also_writable)]
        self._scratch: Path | None = None

    def nested(self, folder: Path, model_folders: list[Path]) -> Self:
        """For a run that this one starts: another working folder and scratch folder, and the same rights."""
        inner = copy.copy(self)
        inner.folder, inner.model_folders = folder, model_folders
        inner._writable, inner._scratch = list(self._writable), None
        return inner

    @property
    def has_scratch(self) -> bool:
        return self._scratch is not None

    @property
    def scratch(self) -> Path:
        if self._scratch is None:
            import tempfile

            self._scratch = Path(tempfile.mkdtemp(prefix="runmodel-")).resolve()
            self._writable.append(self._scratch)
        return self._scratch

    def find(self, name: str, suffix: str = "", also: Iterable[Path] = ()) -> Path | None:
        """An existing file: in the working folder, beside the model, or in other folders. The suffix is optional."""
        return find_file(name, [self.folder, *self.model_folders, *also], suffix)

    def is_folder(self, name: str) -> bool:
        return bool(name.strip()) and os.path.isdir(local_path(name, self.folder))

    def located(self, name: str) -> Path:
        """Where a name points from the working folder, whether or not anything is there."""
        _check_name(name)
        return local_path(name, self.folder)

    def matching(self, pattern: str, any_case: bool = False) -> list[str]:
        """The names that match a pattern with wildcards in its last part."""
        folder, slash, last = pattern.replace("\\", "/").rpartition("/")
        return [folder + slash + name for name in self._names_in(folder + slash or ".", last, any_case)]

    def _names_in(self, folder: str, pattern: str, any_case: bool) -> list[str]:
        return names_matching(self.located(folder), pattern, any_case)

    def environment_variable(self, name: str) -> str | None:
        return os.environ.get(name)

    def shell_folder(self, command: str) -> Path:
        """Where another program starts."""
        return self.folder

    def target(self, name: str) -> Path:
        """Where a program's own output goes, if it is allowed there."""
        path = self.allowed(name)
        self.written.add(path)
        return path

    def allowed(self, name: str) -> Path:
        path = self.located(name).resolve()
        self._guard(path)
        check_target(path)
        return path

    def removable(self, name: str) -> Path:
        """What the name itself stands for, also if that is a link, where the program may remove it."""
        written = self.located(name)
        path = written.resolve() if written.name == ".." else written.parent.resolve() / written.name
        self._guard(path)
        if path in self._writable:
            raise ForbiddenError(f"the program may not remove {path}: it is one of its own folders")
        return path

    def check_inside(self, path: Path, verb: str) -> Path:
        """The program's own folder that holds this resolved path."""
        folder = next((folder for folder in self._writable if path.is_relative_to(folder)), None)
        if folder is None:
            raise ForbiddenError(
                f"the program may not {verb} {path}: that is outside its folders",
                hint=f'if you trust it, run with --allow-write "{path.parent}"',
            )
        return folder

    def _guard(self, path: Path) -> None:
        if not self.is_guarded:
            return
        folder = self.check_inside(path, "write")
        if ".git" in (part.lower() for part in path.relative_to(folder).parts):
            raise ForbiddenError(f"the program may not write {path}: files in .git can start programs")
        if not self.may_write_code and (danger := code_danger(path, folder)):
            hint = "give the file another name, or if you trust the program, run with --allow-shell"
            raise ForbiddenError(f"the program may not write {path}: {danger}", hint=hint)

    def close(self) -> None:
        if self._scratch:
            import shutil

            shutil.rmtree(self._scratch, ignore_errors=True)
