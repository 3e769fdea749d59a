#include "tests/cli/secret_fixture.hpp"

namespace tandem::test {
namespace {

class SecretCommands : public CommandTest {
 protected:
  SecretCommands() {
    const Storage application(schema_with_secrets(), options);
    write_file(world.folder() / "keys", key + '\n');
    output({"put", "secrets", "db", "-"}, "{}");
  }

  static Words keyed(Words words, const std::string& file = "keys") {
    words.insert(words.begin(), {"--secret-keys-file", file, "secrets"});
    return words;
  }
  [[nodiscard]] std::string revealed(const std::string& field = "value") const {
    return output(keyed({"reveal", "secrets", "db", field, "--raw"}));
  }

  std::string key = Secrets::generate_key();
};

TEST_F(SecretCommands, AValueComesFromStandardInputAsPeopleSendIt) {
  const auto set = keyed({"set", "secrets", "db", "value"});
  EXPECT_EQ(result(set, "one")["change"], "modified");
  for (const auto* same : {"one\n", "one\r\n", "\xEF\xBB\xBFone\r\n"})
    EXPECT_EQ(result(set, same)["change"], "unchanged");
  EXPECT_EQ(output(keyed({"reveal", "secrets", "db", "value"})), "one\n");
  EXPECT_THAT(attempt(set, "\n"), exits(2, "the value is empty"));
  EXPECT_THAT(attempt(set, "\xFF\xFEx"), exits(2, "UTF-16"));
  EXPECT_THAT(attempt(set, std::string(limits::secret_bytes + 1, 'x')), exits(4, "limit"));
  const std::string bytes("\xFF\xFE\0\n", 4);
  output(keyed({"set", "secrets", "db", R"(env."tls.key")", "--raw"}), bytes);
  EXPECT_EQ(revealed(R"(env."tls.key")"), bytes);
  EXPECT_THAT(attempt(keyed({"set", "secrets", "db", "note"}), "one"),
              exits(2, "has no secret at"));
  EXPECT_THAT(column("id", {"query", "secrets", "-w", "value!=null"}), ElementsAre("db"));
  EXPECT_THAT(column("id", {"query", "secrets", "-w", R"(env."tls.key"!=null)"}),
              ElementsAre("db"));
  EXPECT_THAT(attempt({"query", "secrets", "-w", "env.A^=secret:"}), exits(2, "is a secret"));
  EXPECT_THAT(output({"export", "secrets"}), HasSubstr(R"("value":"secret:)"));
  const std::string oldest = column("version", {"log", "secrets", "db"}).back();
  EXPECT_THAT(attempt(keyed({"reveal", "secrets", "db", "value", "--at", oldest})),
              exits(3, "is not set"));
}

TEST_F(SecretCommands, APromptAsksTwiceAndDoesNotEcho) {
  const std::string script = R"(
import os, pty, sys
pid, terminal = pty.fork()
if pid == 0:
    os.execv(sys.argv[2], sys.argv[2:])
shown = b""
for prompt, answer in zip((b"Value: ", b"Again: "), sys.argv[1].split()):
    while prompt not in shown:
        shown += os.read(terminal, 1000)
    os.write(terminal, answer.encode() + b"\n")
try:
    while more := os.read(terminal, 1000):
        shown += more
except OSError:  # Linux ends a terminal's output in this way.
    pass
sys.stderr.write(shown.decode())
sys.exit(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
)";
  const auto answer = [&](const std::string& lines) {
    auto words = command(keyed({"set", "secrets", "db", "value"}));
    words.insert(words.begin(), {"python3", "-c", script, lines});
    auto ran = run(words, environment());
    EXPECT_THAT(ran.err, Not(HasSubstr("hunter")));
    return ran;
  };
  EXPECT_THAT(answer("hunter2 hunter3"), exits(2, "differ"));
  EXPECT_THAT(answer(std::string(5000, 'x')), exits(2, "too long for a terminal"));
  EXPECT_THAT(answer("hunter2 hunter2"), exits(0, "modified"));
  EXPECT_EQ(revealed(), "hunter2");
}

TEST_F(SecretCommands, KeysComeFromAVariableOrAFileAndCanBeRotated) {
  output(keyed({"set", "secrets", "db", "value"}), "one");
  const std::string old_id = column("key", {"secrets"}).at(0);
  EXPECT_THAT(attempt({"secrets", "reveal", "secrets", "db", "value"}),
              AllOf(exits(2, old_id), exits(2, "TANDEM_SECRET_KEYS")));
  const auto new_key = output({"secrets", "generate-key"}).substr(0, 64);
  auto settings = environment();
  settings.env["TANDEM_SECRET_KEYS"] = new_key + ", " + key;
  EXPECT_EQ(run(command({"secrets", "reveal", "secrets", "db", "value"}), settings).out, "one\n");
  settings.env["TANDEM_SECRET_KEYS"] = "bad";
  EXPECT_EQ(run(command({"get", "secrets", "db"}), settings).status, 0);

  write_file(world.folder() / "new", new_key);
  EXPECT_THAT(column("use", keyed({"keys"}, "new")), ElementsAre("encrypts", "missing"));
  write_file(world.folder() / "both",
             "\xEF\xBB\xBF# From May\r\n" + new_key + "\r\n\r\n" + key + " # old\r\n");
  EXPECT_EQ(result(keyed({"rekey"}, "both"))["remaining"], 0);
  EXPECT_EQ(output(keyed({"reveal", "secrets", "db", "value"}, "new")), "one\n");
}

TEST_F(SecretCommands, ErasingAndRemovingMustBeAskedForInSoManyWords) {
  for (const auto* value : {"one", "two"}) output(keyed({"set", "secrets", "db", "value"}), value);
  const std::string reference = result({"get", "secrets", "db"})["value"];
  EXPECT_THAT(attempt({"secrets", "erase", reference}), exits(2, "--yes"));
  EXPECT_TRUE(result({"secrets", "erase", reference, "--yes"}).at(0)["erased"].is_string());
  EXPECT_THAT(attempt(keyed({"reveal", "secrets", "db", "value"})), exits(3, "has been erased"));
  EXPECT_THAT(column("age", {"secrets", "list"}), ElementsAre("0m", "0m"));
  EXPECT_THAT(attempt({"projects", "remove", "--yes"}), exits(2, "give --with-secrets"));
  output({"projects", "remove", "--yes", "--with-secrets"});
  EXPECT_THAT(column("reference", {"-p", "acme", "secrets"}), ElementsAre());
}

TEST_F(SecretCommands, AnExportKeepsItsReferencesAndAnImportElsewhereWarns) {
  output(keyed({"set", "secrets", "db", "value"}), "one");
  const auto exported = output({"export", "secrets"});
  output({"remove", "secrets", "db"});
  EXPECT_THAT(attempt({"import", "-"}, exported).err, Not(HasSubstr("warning")));
  EXPECT_EQ(revealed(), "one");
  EXPECT_THAT(attempt({"-p", "acme/billing", "import", "-"}, exported),
              exits(0, "no value here for 1 reference"));
  EXPECT_EQ(result({"upgrade"})["change"], "unchanged");
}

}  // namespace
}  // namespace tandem::test
