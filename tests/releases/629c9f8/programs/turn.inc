gate turn(t) a { ry(t / 2) a; ry(t / 2) a; }
