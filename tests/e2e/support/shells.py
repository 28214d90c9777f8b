"""Types at an interactive bash or zsh on a pseudo-terminal."""

import contextlib
import os
import pty
import select
import subprocess

from support.binary import TIMEOUT_S

TAB, INSERT_ALL = "\t", "\x1b*"
PROMPT = "ready> "
# Entering the line runs this in place of the program.
COMMON = f"""
PS1='{PROMPT}'
unset HISTFILE
hnswtune() {{ printf '%s\\n' "$@" >"$HOME/words"; exit; }}
"""
ZSH_INSERT_ALL = r"""
zle -C all-matches complete-word _generic
zstyle ':completion:all-matches::::' completer _all_matches _complete
zstyle ':completion:all-matches:*' insert true
bindkey -e
bindkey '\e*' all-matches
"""


class Shell:
    def __init__(self, name, home, start_up):
        """`start_up` loads the completion. The shell works in `home`/work."""
        self.home = home
        self.work = home / "work"
        self.work.mkdir()
        if name == "bash":
            self.command = ["bash", "--rcfile", home / ".bashrc", "-i"]
        else:
            self.command = ["zsh", "--no-globalrcs", "-i"]
            start_up += ZSH_INSERT_ALL
        (home / f".{name}rc").write_text(start_up + COMMON)

    def words_after(self, keys):
        """The arguments that hnswtune gets once `keys` and Enter are typed after its name."""
        (self.home / "words").unlink(missing_ok=True)
        screen, terminal = pty.openpty()
        env = {"HOME": str(self.home), "PATH": os.environ["PATH"], "TERM": "vt100"}
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
        command = ["setsid", "--ctty", *self.command]
        with subprocess.Popen(command, cwd=self.work, env=env, **streams) as process:
            os.close(terminal)
            try:
                shown = read_until(screen, PROMPT)
                os.write(screen, f"hnswtune {keys}\r".encode())
                shown += read_until(screen, None)
            finally:
                process.kill()
                os.close(screen)
        assert (self.home / "words").exists(), shown
        return (self.home / "words").read_text().splitlines()

    def offers(self, typed):
        """All that completion offers for the last word of `typed`."""
        words = self.words_after(typed + INSERT_ALL)[typed.count(" ") :]
        return {word.removesuffix("=") for word in words}


def read_until(screen, text):
    """With None, until the shell has ended."""
    shown = ""
    with contextlib.suppress(OSError):  # EIO is how a terminal says that it was closed
        while text is None or text not in shown:
            assert select.select([screen], [], [], TIMEOUT_S)[0], shown
            if not (chunk := os.read(screen, 4096)):
                break
            shown += chunk.decode(errors="replace")
    return shown
