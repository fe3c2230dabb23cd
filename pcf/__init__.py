"""The linear language PCF^LL: syntax, types, translation to nets, and the semantics of terms."""
