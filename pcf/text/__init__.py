"""Released paths of names that live in `msiam_base.text`. Nothing of ours imports them from here."""
