from radiomap.cli import main

main()
