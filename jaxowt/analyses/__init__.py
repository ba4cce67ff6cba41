"""Study in, result out: one module a command. `jaxowt` exports the entry points."""
