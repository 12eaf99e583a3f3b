"""What Windows does with a file that Excel has open."""

from pathlib import Path


def hold_open(monkeypatch, name):
    replace = Path.replace

    def refusing(self, target):
        if target.name == name and target.exists():
            raise PermissionError(13, "Access is denied")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", refusing)
