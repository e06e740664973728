"""It rewrites a certificate in the kernel's rules, and is not trusted. What the format derives comes from checker/."""
