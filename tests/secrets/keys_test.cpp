#include <fstream>
#include <thread>

#include "support/wiped_bytes.hpp"
#include "tests/secrets/fixture.hpp"
#include "tests/support/postgres.hpp"

namespace tandem::test::secrets {
namespace {

class SecretKeys : public SecretTest {
 protected:
  void add_many(int count) const {
    node.run([&] {
      for (int i = 0; i < count; ++i)
        node.variables.add({std::to_string(i), Secret(std::to_string(i))});
    });
  }
  static void expect_each_is_its_id(const Node& reader) {
    reader.run([&] {
      const auto all = reader.variables.query();
      EXPECT_EQ(reader.secrets().reveal(all | select(&Variable::value)),
                all | select(&Variable::id) | to_vector());
    });
  }
};
INSTANTIATE_TEST_SUITE_P(, SecretKeys,
                         ::testing::Values(Backend{Sql::sqlite}, Backend{Sql::postgres}),
                         ::testing::PrintToStringParamName());

TEST_P(SecretKeys, WithoutTheKeyAllButRevealingAndSettingWorks) {
  EXPECT_THAT([&] { Node(world.options(), {}).set("a", "one"); },
              fails_with<UsageError>("has no key"));
  const auto reference = node.set("a", "one");
  for (const auto& keys : std::vector<std::vector<std::string>>{{}, {second_key}}) {
    const Node other(world.options(), keys);
    other.run([&] {
      other.variables.get("a")->note += 'x';
      other.variables.put({"copy", other.get("a")});
    });
    EXPECT_EQ(other.secrets().list().at(0).key_id, first_key_id);
    EXPECT_THAT(other.revealing("a"), fails_with<UsageError>(first_key_id));
    EXPECT_THAT([&] { other.set("b", "two"); }, fails_with<UsageError>(first_key_id));
    EXPECT_THAT([&] { other.secrets().rekey(); }, fails_with<UsageError>(first_key_id));
  }
  EXPECT_EQ(node.get("copy").reveal(), "one");
  // This is the way on after a key has been lost.
  const Node other(world.options(), {second_key});
  other.secrets().erase(reference);
  other.set("a", "two");
  EXPECT_EQ(other.get("a").reveal(), "two");
}

TEST_P(SecretKeys, AMalformedKeyIsRefusedAndNotRepeated) {
  for (const auto& key : {std::string(), first_key + '1', "hunter2" + first_key.substr(7)}) {
    EXPECT_THAT([&] { Node(world.options(), {first_key, key}); },
                ::testing::ThrowsMessage<UsageError>(
                    AllOf(HasSubstr("key number 2"), Not(HasSubstr("111")))));
  }
  EXPECT_THAT(Node(world.options(), {first_key + "\r\n", first_key}).secrets().key_ids(),
              ElementsAre(first_key_id));
  EXPECT_NE(Secrets::generate_key(), Secrets::generate_key());
}

TEST_P(SecretKeys, ARowThatIsSwappedMovedOrAlteredOpensNothing) {
  const auto where = [&](const std::string& id) {
    return " WHERE reference = '" + node.set(id, id) + '\'';
  };
  const auto source = "(SELECT value FROM tandem_secrets" + where("source") + ')';
  node.sql("UPDATE tandem_secrets SET value = " + source + where("swapped"));
  node.sql("UPDATE tandem_secrets SET value = substr(value, 1, 16) || 'AAAA' || substr(value, 21)" +
           where("altered"));
  node.sql("UPDATE tandem_secrets SET value = 'AAAA'" + where("cut"));
  for (const auto* id : {"swapped", "altered", "cut"})
    EXPECT_THAT(node.revealing(id), fails_with<InvalidDocument>("altered or moved"));

  node.sql("UPDATE tandem_secrets SET project = 'acme/api'" + where("moved"));
  const auto pasted = encode(Variable{"moved", node.get("moved")});
  node.run([&] { node.variables.add(decode<Variable>(pasted)); }, "api");
  EXPECT_THROW(node.revealing("moved", "api")(), InvalidDocument);
  EXPECT_EQ(Node(world.options(), {second_key, first_key}).secrets().rekey(), 4U);
}

TEST_P(SecretKeys, RekeyingCanBeStoppedAndRunsBesideWriters) {
  add_many(450);
  const Node rotating(world.options(), {second_key, first_key});
  std::stop_source stop;
  {
    const testing::Hook hook(rotating, testing::Step::committed, [&] { stop.request_stop(); });
    EXPECT_THROW(rotating.secrets().rekey({.stop = stop.get_token()}), Cancelled);
  }
  EXPECT_EQ(std::ranges::count(node.secrets().list(), first_key_id, &StoredSecret::key_id), 350);
  expect_each_is_its_id(rotating);
  {
    const std::jthread writer([&](const std::stop_token& done) {
      for (int i = 0; !done.stop_requested(); ++i)
        rotating.set("new" + std::to_string(i), "new" + std::to_string(i));
    });
    EXPECT_EQ(rotating.secrets().rekey(), 0U);
  }
  expect_each_is_its_id(Node(world.options(), {second_key}));
}

TEST_P(SecretKeys, RekeyingCountsALateValueAndDoesNotBringBackAnErasedOne) {
  const auto reference = node.set("erased", "one");
  const Node rotating(world.options(), {second_key, first_key});
  rotating.set("other", "two");
  const Node late(world.options(), {std::string(64, '3'), first_key});
  const testing::Hook hook(rotating, testing::Step::changes_found, [&] {
    late.set("late", "three");
    node.secrets().erase(reference);
  });
  EXPECT_EQ(rotating.secrets().rekey(), 1U);
  EXPECT_THROW(rotating.revealing("erased")(), NotFound);
}

TEST_P(SecretKeys, ARestoredBackupNeedsTheKeysOfItsTime) {
  node.set("a", "one");
  auto options = world.options();
  if (GetParam().sql == Sql::sqlite) {
    const std::string copy = world.folder() / "backup.db";
    ASSERT_EQ(run({"sqlite3", options.database.substr(7), ".backup " + copy}).status, 0);
    options.database = "sqlite:" + copy;
  } else {
    auto& server = PostgresServer::shared();
    options.database = server.fresh_database_url();
    const Node original(options);
    original.projects().create({"acme", "web"});
    original.set("a", "one");
    const auto dump = run({PostgresServer::program("pg_dump"), options.database});
    options.database = server.fresh_database_url();
    const auto restore =
        run({PostgresServer::program("psql"), "-v", "ON_ERROR_STOP=1", options.database},
            {.input = dump.out});
    ASSERT_EQ(restore.status, 0) << restore.err;
  }
  EXPECT_THAT(Node(options, {second_key}).revealing("a"), fails_with<UsageError>(first_key_id));
  auto read_only = options;
  read_only.read_only = true;
  EXPECT_EQ(Node(read_only).get("a").reveal(), "one");
  EXPECT_THROW(Node(read_only).secrets().rekey(), UsageError);
  EXPECT_EQ(Node(options, {second_key, first_key}).secrets().rekey(), 0U);
  EXPECT_EQ(Node(options, {second_key}).get("a").reveal(), "one");
}

// The program is the one in the docs, so that they cannot drift from the format.
TEST(SecretFormat, ThePythonInTheDocsDecryptsAStoredValue) {
  World world;
  const Node node(world.options(), {second_key, first_key});
  node.projects().create({"acme", "web"});
  const auto reference = node.set("a", "corr\u00E9ct horse");
  const auto page = read_file(TANDEM_SOURCE_DIR "/docs/formats.md");
  const std::string fence = "```python\n";
  const auto start = page.find(fence) + fence.size();
  const auto result =
      run({python_with("cryptography"), "-c", page.substr(start, page.find("```", start) - start),
           world.options().database.substr(7), reference},
          {.input = first_key + '\n' + second_key + '\n'});
  EXPECT_EQ(result.out, "corr\u00E9ct horse") << result.err;
}

/// On PostgreSQL, each activity of this kind is one round trip.
struct Statements : Listener {
  void on_activity(const Activity& activity) noexcept override {
    if (activity.kind == Activity::Kind::statement) sent.emplace_back(activity.name);
  }
  std::vector<std::string> sent;
};

TEST(SecretRoundTrips, LoadingTakesNoneAndRevealingAThousandTakesOne) {
  World world({Sql::postgres});
  const auto statements = std::make_shared<Statements>();
  auto options = world.options();
  options.listener = statements;
  const Node node(options);
  node.projects().create({"acme", "web"});
  node.run([&] {
    for (int i = 0; i < 1000; ++i)
      node.variables.add({std::to_string(i), Secret(std::to_string(i))});
  });
  statements->sent.clear();
  const auto loaded =
      node.run([&] { return node.variables.query() | select(&Variable::value) | to_vector(); });
  EXPECT_THAT(std::exchange(statements->sent, {}),
              ::testing::Each(Not(HasSubstr("tandem_secrets"))));
  EXPECT_THAT(node.secrets().reveal(loaded), SizeIs(1000));
  EXPECT_THAT(statements->sent, ElementsAre(HasSubstr("tandem_secrets")));
}

// Whether the heap has 64 bytes in a row that go up by 7 from 101, as the test's value does. The
// search reads through the kernel, so it may look at freed memory.
bool heap_has_the_value() {
  std::ifstream maps("/proc/self/maps");
  std::string line;
  while (std::getline(maps, line) && !line.ends_with("[heap]")) {
  }
  const auto start = std::stoll(line, nullptr, 16);
  auto left = std::stoll(line.substr(line.find('-') + 1), nullptr, 16) - start;
  std::array<char, 4096> buffer{};
  std::ifstream memory;
  memory.rdbuf()->pubsetbuf(buffer.data(), buffer.size());
  memory.open("/proc/self/mem", std::ios::binary);
  memory.seekg(start);
  int matched = 0;
  for (; left > 0 && matched < 64; --left)
    matched = memory.rdbuf()->sbumpc() == (101 + 7 * matched) % 251 ? matched + 1 : 0;
  return matched == 64;
}

TEST(SecretMemory, NoCopyOfAValueOutlivesItsSecrets) {
  World world({Sql::sqlite, Place::repository});
  const Node node(world.options());
  for (const auto* name : {"web", "api"})
    node.projects().create({"acme", name}, world.settings(name));
  const auto make = [] {
    std::string value(1000, '\0');
    for (std::size_t i = 0; i < value.size(); ++i)
      value[i] = static_cast<char>((101 + 7 * i) % 251);
    return Secret(std::move(value));
  };
  {
    const auto secret = make();
    ASSERT_TRUE(heap_has_the_value());
  }
  EXPECT_FALSE(heap_has_the_value());
  const auto handle = node.run([&] { return node.variables.put({"a", make()}); });
  node.run([&] { node.variables.put({"a", make()}); });
  node.run([&] { node.variables.put(*handle); }, "api");
  auto revealed = handle->value.reveal();
  detail::wipe(revealed);
  Node(world.options(), {second_key, first_key}).secrets().rekey();
  EXPECT_FALSE(heap_has_the_value());
}

}  // namespace
}  // namespace tandem::test::secrets
