"""Feeders from other tools' files: a reader for each format fills a `Draft`, which `finishing` turns into a case."""
