"""Study in, result out: a module or a folder for each command. `jaxowt` exports them."""
