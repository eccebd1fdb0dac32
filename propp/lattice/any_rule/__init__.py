"""The sweep under any stopping rule: its law, whether it ends, and its means."""
