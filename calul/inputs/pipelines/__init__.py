"""The files of particular search pipelines."""
