"""Collects what a driver learns about its instrument, for `rigctl check` and for the journal."""

from rigctl.instruments import NoteKind, SetupNote

MOST_NOTES = 50
"""A noisy line must not fill the memory or the journal."""


class Notebook:
    """Holds one note on each subject, such as "unit of measure". A new note on a subject replaces the old one."""

    def __init__(self) -> None:
        self._by_subject: dict[str, SetupNote] = {}
        self.notes: tuple[SetupNote, ...] = ()

    def write(self, subject: str, kind: NoteKind, text: str) -> None:
        note = SetupNote(kind, text)
        old = self._by_subject.get(subject)
        if old == note or (old is None and len(self._by_subject) >= MOST_NOTES):
            return
        self._by_subject[subject] = note
        self.notes = tuple(self._by_subject.values())

    def write_once(self, subject: str, kind: NoteKind, text: str) -> None:
        """For a text that quotes what arrived, which may differ each time."""
        if subject not in self._by_subject:
            self.write(subject, kind, text)

    def erase(self, subject: str) -> None:
        if self._by_subject.pop(subject, None):
            self.notes = tuple(self._by_subject.values())
