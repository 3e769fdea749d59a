#include <future>
#include <sstream>

#include "tests/secrets/fixture.hpp"

namespace tandem::test::secrets {
namespace {

using SecretMembers = SecretTest;
INSTANTIATE_TEST_SUITE_P(, SecretMembers,
                         ::testing::Values(Backend{Sql::sqlite, Place::database},
                                           Backend{Sql::postgres, Place::database},
                                           Backend{Sql::sqlite, Place::monorepository,
                                                   FileFormat::yaml},
                                           Backend{Sql::postgres, Place::repository}),
                         ::testing::PrintToStringParamName());

Service full_service() {
  return {"shop",
          Secret("a"),
          {Secret("b"), Secret(), Secret("b")},
          {{"KEY", Secret("c")}},
          {{"ann", {Secret("d")}}, {"bob", {Secret("e")}}},
          Secret("f"),
          std::make_shared<Login>(Login{"root", {Secret("g")}}),
          {1, Secret("h")}};
}

std::vector<Secret> secrets_of(const Service& service) {
  return {service.maybe.value_or(Secret()),
          service.list.at(0),
          service.list.at(2),
          service.env.at("KEY"),
          service.logins.at(0).password.secret,
          service.logins.at(1).password.secret,
          std::get<Secret>(service.access),
          service.admin->password.secret,
          service.pair.second};
}

TEST_P(SecretMembers, AnyBytesComeBackOnAnotherNodeAfterTheUnitHasEnded) {
  const std::vector<std::string> values{"", std::string("\0\xFF\n", 3),
                                        std::string(limits::secret_bytes, 'x')};
  const Node other(world.options());
  for (const auto& value : values) {
    const auto reference = node.set("a", value);
    const auto secret = other.get("a");
    EXPECT_EQ(secret.reference(), reference);
    EXPECT_TRUE(secret.reveal() == value);
  }
  EXPECT_THROW(Secret(values.back() + 'x'), InvalidDocument);
  EXPECT_THAT([] { std::ignore = Secret().reveal(); }, fails_with<NotFound>("not set"));
}

TEST_P(SecretMembers, ASecretMayBeAnywhereAndPuttingTheSameValuesIsNoChange) {
  const auto put = [&](const Service& service) {
    return node.run([&](UnitOfWork& unit) {
      node.services.put(service);
      return unit.pending_changes().size();
    });
  };
  EXPECT_EQ(put(full_service()), 1U);
  const auto stored = node.run([&] { return secrets_of(*node.services.get("shop")); });
  EXPECT_THAT(node.secrets().reveal(stored),
              ElementsAre("a", "b", "b", "c", "d", "e", "f", "g", "h"));
  EXPECT_NE(stored[1], stored[2]);
  EXPECT_EQ(put(full_service()), 0U);

  auto reordered = full_service();
  std::swap(reordered.logins[0], reordered.logins[1]);
  EXPECT_EQ(put(reordered), 1U);
  EXPECT_THAT(node.secrets().list(), SizeIs(9));
  // References that changed places would show a reader that two values had been exchanged.
  std::swap(reordered.logins[0].password, reordered.logins[1].password);
  EXPECT_EQ(put(reordered), 1U);
  EXPECT_THAT(node.secrets().list(), SizeIs(11));
}

TEST_P(SecretMembers, OnlyTheLastOfSeveralValuesIsStored) {
  const auto first = node.set("a", "one");
  const auto assign_in_turn = [&](const std::vector<std::string>& values) {
    const auto variable = node.run([&](UnitOfWork& unit) {
      auto tracked = node.variables.get("a");
      for (const auto& value : values) {
        tracked->value = Secret(value);
        std::ignore = unit.pending_changes();
        EXPECT_EQ(tracked->value.reveal(), value);
      }
      tracked->note += 'x';
      return tracked;
    });
    return variable->value.reference();
  };
  EXPECT_EQ(assign_in_turn({"two", "one"}), first);
  EXPECT_NE(assign_in_turn({"two", "three"}), first);
  EXPECT_EQ(node.get("a").reveal(), "three");
  EXPECT_THAT(node.secrets().list(), SizeIs(2));
}

TEST_P(SecretMembers, AFailedUnitLeavesNoValueAndItsSecretCanBeUsedAgain) {
  Secret kept;
  {
    const testing::Hook hook(node, testing::Step::before_commit,
                             [] { throw Unavailable("it fails"); });
    EXPECT_THROW(node.run([&] { kept = node.variables.add({"a", Secret("one")})->value; }),
                 Unavailable);
  }
  EXPECT_THAT(node.secrets().list(), IsEmpty());
  node.run([&] { node.variables.add({"a", kept}); });
  EXPECT_EQ(node.get("a").reveal(), "one");
}

TEST_P(SecretMembers, ACopyInAnotherProjectIsEncryptedAnewAndACopyBesideItIsNot) {
  const auto original = node.set("a", "one");
  node.run([&] {
    const auto source = node.variables.get("a");
    node.variables.add({"beside", source->value});
    node.store<Shared>("of-space").add({"a", source->value});
    node.store<Shared>("of-all").add({"a", source->value});
    const auto pushed = node.scope().push({"acme", "api"});
    node.variables.add(*source);
  });
  EXPECT_EQ(node.get("beside").reference(), original);
  std::vector<ProjectId> owners;
  for (const auto& each : node.secrets().list()) owners.push_back(each.project);
  EXPECT_THAT(owners, ElementsAre(ProjectId{}, ProjectId{"acme", ""}, ProjectId{"acme", "api"},
                                  ProjectId{"acme", "web"}));
  EXPECT_THAT(node.secrets().list({"acme", ""}), SizeIs(3));
  EXPECT_THAT(node.secrets().list({"acme", "api"}), SizeIs(1));
  node.secrets().erase(original);
  EXPECT_EQ(node.get("a", "api").reveal(), "one");
  for (const auto* name : {"of-space", "of-all"})
    EXPECT_EQ(node.run([&] { return node.store<Shared>(name).get("a")->value.reveal(); }), "one");
}

TEST_P(SecretMembers, CopiesOfANewSecretShareItsReference) {
  const Secret secret("one");
  node.run([&] {
    node.variables.add({"a", secret});
    node.variables.add({"b"})->value = secret;
  });
  EXPECT_EQ(node.get("a"), node.get("b"));
  EXPECT_THAT(node.secrets().list(), SizeIs(1));
}

TEST_P(SecretMembers, TwoProjectsThatShareAnObjectEachGetTheirOwnValue) {
  const auto admin = std::make_shared<Login>(Login{"root", {Secret("one")}});
  node.run([&] {
    node.services.add({"shop"})->admin = admin;
    const auto pushed = node.scope().push({"acme", "api"});
    node.services.add({"shop"})->admin = admin;
  });
  for (const auto* project : {"web", "api"}) {
    EXPECT_EQ(node.run([&] { return node.services.get("shop")->admin->password.secret.reveal(); },
                       project),
              "one");
  }
}

TEST_P(SecretMembers, AReferenceThatCameThroughJsonOpensOnlyInItsOwnProject) {
  const auto reference = node.set("a", "one");
  const auto json = node.run([&] { return encode(*node.variables.get("a")); });
  EXPECT_EQ(json["value"], reference);
  EXPECT_THROW(std::ignore = decode<Variable>(json).value.reveal(), UsageError);
  for (const auto* project : {"web", "api"})
    node.run([&] { node.variables.put(decode<Variable>(json)); }, project);
  EXPECT_EQ(node.get("a").reveal(), "one");
  EXPECT_THAT(node.revealing("a", "api"), fails_with<NotFound>(reference + " of acme/api"));
  // Both projects now have the same bytes, and so share a record in the cache.
  EXPECT_THROW(
      node.run([&] { return (node.variables.query() | untracked() | first())->value.reveal(); },
               "api"),
      NotFound);
}

TEST_P(SecretMembers, ANewValueNeitherShowsNorGetsLostInJson) {
  const Variable variable{"a", Secret("one")};
  std::ostringstream printed;
  printed << variable.value;
  EXPECT_EQ(printed.str(), "secret:unsaved");
  EXPECT_EQ(variable, (Variable{"a", Secret("one")}));
  EXPECT_NE(variable, (Variable{"a", Secret("two")}));
  const auto untyped = node.store<nlohmann::json>("variables");
  EXPECT_THAT([&] { node.run([&] { untyped.put(encode(variable)); }); },
              fails_with<InvalidDocument>("lost on its way through JSON"));
  EXPECT_THAT([&] { node.run([&] { node.variables.put(decode<Variable>(encode(variable))); }); },
              fails_with<InvalidDocument>("lost on its way through JSON"));
  node.run([&] {
    node.variables.add({"a"})->value = variable.value;
    (*untyped.get("a"))["note"] = "edited as JSON";
  });
  EXPECT_EQ(node.get("a").reveal(), "one");
}

TEST_P(SecretMembers, AToolReachesASecretByItsPointer) {
  const auto untyped = node.store<nlohmann::json>("services");
  node.run([&] {
    const auto service = untyped.add({{"id", "shop"}});
    set_secret(service, "/env/KEY", Secret("one"));
    set_secret(service, "/list/0", Secret("one"));
    for (const auto* other : {"/access/user", "/pair/0", "/list/2", "/unknown", "/id", "bad"})
      EXPECT_THROW(set_secret(service, other, Secret("two")), UsageError) << other;
  });
  node.run([&] {
    const auto service = untyped.get("shop");
    EXPECT_EQ(secret_at(service, "/env/KEY").reveal(), "one");
    EXPECT_FALSE(secret_at(service, "/maybe").has_value());
    EXPECT_THROW(std::ignore = secret_at(service, "/access/type"), UsageError);
    EXPECT_FALSE(service->contains("unknown"));
  });
}

TEST_P(SecretMembers, AQueryCanTestOnlyWhetherASecretIsSet) {
  node.set("set", "");
  node.run([&] {
    node.variables.add({"unset"});
    node.store<nlohmann::json>("variables").add({{"id", "null"}, {"value", nullptr}});
    node.services.add(full_service());
    node.services.add({.id = "bare", .maybe = Secret(), .list = {Secret()}});
  });
  node.run([&] {
    const auto is_set = [](const auto& secret) { return secret.has_value(); };
    EXPECT_EQ(
        node.variables.query() | where([](const auto& v) { return v.value.has_value(); }) | count(),
        1U);
    EXPECT_EQ(node.variables.query() | where(!field("value").has_value()) | count(), 2U);
    const auto services = [&](const auto& test) {
      return node.services.query() | where(test) | count();
    };
    EXPECT_EQ(services([](const auto& s) { return s.maybe.has_value(); }), 2U);
    EXPECT_EQ(services([&](const auto& s) { return any_of(s.maybe, is_set); }), 1U);
    EXPECT_EQ(services([&](const auto& s) { return any_of(s.list, is_set); }), 1U);
    const auto value = field("value");
    for (const Predicate& test :
         {value == "x", value < std::nullopt, field("note") == value, value.starts_with("s"),
          value.size() > 0, contains({"x", "y"}, value)}) {
      EXPECT_THAT([&] { std::ignore = node.variables.query() | where(test) | count(); },
                  fails_with<UsageError>("is a secret"));
    }
    EXPECT_THROW(std::ignore = node.variables.query() | order_by(value) | count(), UsageError);
    EXPECT_THROW(std::ignore = services(field("list").contains("x")), UsageError);
  });
}

TEST_P(SecretMembers, AnOldVersionRevealsUntilItsValueIsErased) {
  const auto first = node.set("a", "one");
  node.set("a", "two");
  const auto old = node.run(
      [&] { return node.variables.get_version("a", node.variables.history("a").back().version); });
  EXPECT_EQ(old->value.reveal(), "one");
  const auto written = node.run([&] { return node.variables.add({"b", Secret("three")}); });
  for (const auto& reference : {first, first, written->value.reference()})
    node.secrets().erase(reference);
  EXPECT_THAT([&] { std::ignore = old->value.reveal(); }, fails_with<NotFound>("has been erased"));
  EXPECT_THROW(std::ignore = written->value.reveal(), NotFound);
  EXPECT_TRUE(node.secrets().list().front().erased);
  node.set("b", "three");
  EXPECT_EQ(node.get("b").reveal(), "three");
  EXPECT_THROW(node.secrets().erase("secret:" + std::string(32, '0')), NotFound);
  EXPECT_THAT([&] { node.secrets().erase("hunter2"); },
              ::testing::ThrowsMessage<UsageError>(Not(HasSubstr("hunter2"))));
}

TEST_P(SecretMembers, ASubscriberRevealsTheSecretOfAnEvent) {
  std::promise<std::string> revealed;
  const auto worker =
      node.subscribe<Rotated>("reader", [&](const Rotated& event, UnitOfWork& unit) {
        unit.after_commit([&, value = event.value.reveal()] { revealed.set_value(value); });
      });
  node.run([&](UnitOfWork& unit) { unit.publish(Rotated{Secret("one")}); });
  EXPECT_EQ(revealed.get_future().get(), "one");
}

TEST_P(SecretMembers, AProjectThatHasSecretsIsRemovedOnlyWithThem) {
  node.set("a", "one");
  node.secrets().erase(node.set("a", "two", "api"));
  node.projects().remove({"acme", "api"});
  EXPECT_THAT([&] { node.projects().remove({"acme", "web"}); },
              fails_with<UsageError>("has 1 secret,"));
  const auto secret = node.get("a");
  node.projects().remove_with_secrets({"acme", "web"});
  EXPECT_THAT(node.secrets().list(), IsEmpty());
  EXPECT_THROW(std::ignore = secret.reveal(), NotFound);
}

TEST_P(SecretMembers, ASecretSetWhileItsProjectIsBeingRemovedStopsTheRemoval) {
  const Node other(world.options());
  const testing::Hook hook(node, testing::Step::changes_found, [&] { other.set("a", "one"); });
  EXPECT_THROW(node.projects().remove({"acme", "web"}), UsageError);
  EXPECT_EQ(other.get("a").reveal(), "one");
}

struct Defaulted {
  std::string id;
  std::vector<Secret> values{Secret("one")};
};
TANDEM_FIELDS(Defaulted, id, values)

struct Wrapped {
  Login login;
  friend void to_json(nlohmann::json& json, const Wrapped& self) { json = encode(self.login); }
  friend void from_json(const nlohmann::json& json, Wrapped& self) {
    self.login = decode<Login>(json);
  }
};
struct Hiding {
  std::string id;
  std::vector<Wrapped> values{};
};
TANDEM_FIELDS(Hiding, id, values)

TEST(SecretSchemas, ASecretInsideATypesOwnJsonIsRefusedAndNotLost) {
  Schema schema;
  schema.add<Hiding>("a").global();
  const testing::TemporaryStorage storage(schema);
  const Hiding hiding{"a", {{{"ann", {Secret("one")}}}}};
  EXPECT_THAT([&] { storage.executor().run([&] { storage.store<Hiding>().add(hiding); }); },
              fails_with<InvalidDocument>("a Secret inside its own to_json"));
}

TEST(SecretSchemas, ASecretCannotHaveADefaultOrBeAKey) {
  Schema defaulted;
  defaulted.add<Defaulted>("a");
  EXPECT_THAT([&] { std::ignore = describe(defaulted); }, fails_with<UsageError>("leave it unset"));
  Schema indexed;
  indexed.add<Variable>("a").index(field("value"));
  EXPECT_THAT([&] { std::ignore = describe(indexed); },
              fails_with<UsageError>("cannot be indexed"));
  Schema referring;
  referring.add<Variable>("a").references(&Variable::value, "a");
  EXPECT_THROW(std::ignore = describe(referring), UsageError);
}

}  // namespace
}  // namespace tandem::test::secrets
