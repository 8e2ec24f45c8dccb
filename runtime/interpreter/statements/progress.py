"""Shows on a terminal which statement a long run has come to."""

from time import monotonic

from ..state.session import Session

_PAUSE = 0.1  # seconds; to make the text for every statement would slow a loop down


class Progress:
    def __init__(self, session: Session) -> None:
        self._session, self.due = session, monotonic() + _PAUSE

    def show(self) -> None:
        """For a caller that has found it due."""
        session, self.due = self._session, monotonic() + _PAUSE
        labels = ", ".join(session.loop_labels)
        session.console.progress(f"running {session.position}" + f", in the loop at {labels}" * bool(labels))
