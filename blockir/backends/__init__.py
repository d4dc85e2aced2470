"""Private: circuits to frameworks and files. A framework is imported on first use."""
