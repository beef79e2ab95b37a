"""Transport blocks to SIB1, warning segments and paging flags (TS 36.331), and when each is on the air."""
