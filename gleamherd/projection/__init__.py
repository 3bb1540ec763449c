"""The loop over years: `project`, its scenarios, and the counts that a herd starts from."""
