"""Forward problems: each turns a model into predicted data, with derivatives."""
