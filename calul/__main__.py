from calul.cli import main

main()
