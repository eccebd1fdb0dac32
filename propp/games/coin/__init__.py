"""The coin: its public class, its model, its law and its means."""
