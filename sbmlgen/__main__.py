from sbmlgen.cli import main

main()
