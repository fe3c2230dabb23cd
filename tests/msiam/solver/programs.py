"""Programs with far more paths than states."""


def parity(tosses):
    """Of the tosses that show 1, each with probability 1/3."""
    return "let toss b = if flip[1/3] new then not b else b in " + "toss (" * tosses + "new" + ")" * tosses


def dice(count):
    return f"""letrec roll n total =
      let <n, none> = copy <n, new> in
      if none then (discard n in total) else
      let <die, total> = add <succ (uniform[6] new), total> in
      discard die in roll (pred n) total in
    roll {count} 0"""


def gamblers_ruin(chips):
    """From half of the chips, winning 3 bets in 5."""
    return f"""letrec play n =
      let <n, left> = copy <n, new> in
      if left then n else
      let <n, missing> = sub <n, {chips}> in
      if missing then n else
      if bernoulli[2/5] new then play (succ n) else play (pred n) in
    play {chips // 2}"""
