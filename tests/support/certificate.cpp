#include "tests/support/certificate.hpp"

#include <vector>

#include "tests/support/daemon.hpp"

namespace tandem::test {

Certificate::Certificate(const std::string& address) {
  const auto issue = [this](const std::string& name, const std::vector<std::string>& details) {
    std::vector<std::string> argv{"openssl",    "req",         "-x509",
                                  "-config",    "/dev/null",   "-newkey",
                                  "ec",         "-pkeyopt",    "ec_paramgen_curve:P-256",
                                  "-noenc",     "-subj",       "/CN=" + name,
                                  "-keyout",    name + ".key", "-out",
                                  name + ".pem"};
    argv.insert(argv.end(), details.begin(), details.end());
    run_checked(argv, {.cwd = folder_.path()});
  };
  issue("authority", {"-addext", "basicConstraints=critical,CA:TRUE"});
  issue("server", {"-CA", "authority.pem", "-CAkey", "authority.key", "-addext",
                   "subjectAltName=IP:" + address});
}

}  // namespace tandem::test
