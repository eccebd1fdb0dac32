from propp.cli import main

main()
