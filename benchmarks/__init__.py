"""Speed and memory of whole calul processes, against the targets in docs/performance.md."""
