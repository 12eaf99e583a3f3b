"""Would it have worked? Real sales, replayed under a plan and its rivals."""
