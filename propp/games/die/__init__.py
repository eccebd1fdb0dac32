"""The die: its public class, its model and its chances."""
