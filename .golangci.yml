version: "2"

run:
  build-tags: [faults]
  relative-path-mode: cfg

linters:
  default: standard
  enable: [bodyclose, copyloopvar, depguard, durationcheck, forbidigo, misspell, nolintlint, unconvert, wastedassign]
  exclusions:
    presets: [std-error-handling]
    rules:
      - linters: [forbidigo]
        path-except: ^(bcast|views|sitelayer|internal/site/engine)/
  settings:
    forbidigo:
      forbid:
        - {pattern: '^time\.(Now|Since|Until|Sleep|After|AfterFunc|Tick|NewTimer|NewTicker)$', msg: time is passed in}
    # The layout of docs/architecture.md, from the bottom up.
    depguard:
      rules:
        leaves:
          list-mode: lax
          files:
            - "${base-path}/internal/**"
            - "!${base-path}/internal/site/**"
          deny:
            - {pkg: github.com/isis-go/toolkit/bcast, desc: a leaf imports only leaves}
            - {pkg: github.com/isis-go/toolkit/views, desc: a leaf imports only leaves}
            - {pkg: github.com/isis-go/toolkit/sitelayer, desc: a leaf imports only leaves}
            - {pkg: github.com/isis-go/toolkit/internal/site/, desc: a leaf imports only leaves}
            - {pkg: github.com/isis-go/toolkit/isis, desc: a leaf imports only leaves}
        layers:
          list-mode: lax
          files:
            - "${base-path}/bcast/**"
            - "${base-path}/views/**"
            - "${base-path}/sitelayer/**"
            - "!$test"
          deny:
            - {pkg: github.com/isis-go/toolkit/bcast, desc: only the engine joins the layers}
            - {pkg: github.com/isis-go/toolkit/views, desc: only the engine joins the layers}
            - {pkg: github.com/isis-go/toolkit/sitelayer, desc: only the engine joins the layers}
            - {pkg: github.com/isis-go/toolkit/internal/site/, desc: it is above the layers}
            - {pkg: github.com/isis-go/toolkit/isis, desc: it is above the layers}
        state-machines:
          list-mode: lax
          files:
            - "${base-path}/bcast/**"
            - "${base-path}/views/**"
            - "${base-path}/sitelayer/**"
            - "${base-path}/internal/site/engine/**"
            - "!$test"
          deny:
            - {pkg: context, desc: a state machine is deterministic and does no I/O}
            - {pkg: crypto/rand, desc: a state machine is deterministic and does no I/O}
            - {pkg: log, desc: a state machine is deterministic and does no I/O}
            - {pkg: math/rand, desc: a state machine is deterministic and does no I/O}
            - {pkg: net, desc: a state machine is deterministic and does no I/O}
            - {pkg: os, desc: a state machine is deterministic and does no I/O}
            - {pkg: sync, desc: a state machine is deterministic and does no I/O}
            - {pkg: go.uber.org/, desc: a state machine is deterministic and does no I/O}
            - {pkg: github.com/isis-go/toolkit/internal/site/, desc: the engine is below the rest of the runtime}
        runtime:
          list-mode: lax
          files:
            - "${base-path}/internal/site/**"
            - "!$test"
          deny:
            - {pkg: github.com/isis-go/toolkit/isis, desc: it is above the runtime}
        isis:
          list-mode: lax
          files:
            - "${base-path}/isis/*.go"
            - "!${base-path}/isis/*/**"
            - "!$test"
          deny:
            - {pkg: github.com/isis-go/toolkit/isis/, desc: the tools are above package isis}
        public-api-alone:
          list-mode: lax
          files:
            - "${base-path}/isis/*/**"
            - "${base-path}/examples/**"
            - "!${base-path}/isis/isistest/**"
            - "!$test"
          deny:
            - {pkg: github.com/isis-go/toolkit/bcast, desc: tools and examples use the public API}
            - {pkg: github.com/isis-go/toolkit/views, desc: tools and examples use the public API}
            - {pkg: github.com/isis-go/toolkit/sitelayer, desc: tools and examples use the public API}
            - {pkg: github.com/isis-go/toolkit/internal/site/, desc: tools and examples use the public API}
            - {pkg: github.com/isis-go/toolkit/internal/port, desc: tools and examples use the public API}
        programs:
          list-mode: lax
          files:
            - "$all"
            - "!${base-path}/cmd/**"
            - "!${base-path}/examples/**"
            - "!${base-path}/tests/**"
          deny:
            - {pkg: github.com/isis-go/toolkit/cmd/, desc: nothing imports a program or a test}
            - {pkg: github.com/isis-go/toolkit/examples/, desc: nothing imports a program or a test}
            - {pkg: github.com/isis-go/toolkit/tests/, desc: nothing imports a program or a test}

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
