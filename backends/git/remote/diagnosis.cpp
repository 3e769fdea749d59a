#include "backends/git/remote/diagnosis.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <initializer_list>
#include <optional>
#include <string>

#include "backends/git/location.hpp"
#include "support/strings.hpp"

namespace tandem::detail {
namespace {

using Phrases = std::initializer_list<std::string_view>;

constexpr Diagnosis outage{Diagnosis::Kind::temporary};
constexpr Diagnosis no_access{Diagnosis::Kind::permanent,
                              "check the credentials and what they permit, and the URL"};
constexpr Diagnosis not_permitted{Diagnosis::Kind::permanent};

bool has_any(std::string_view text, Phrases phrases) {
  return std::ranges::any_of(
      phrases, [text](auto phrase) { return text.find(phrase) != std::string_view::npos; });
}

bool starts_with_any(std::string_view text, Phrases phrases) {
  return std::ranges::any_of(phrases, [text](auto phrase) { return text.starts_with(phrase); });
}

/// Returns a line of Git's output in lower case and without paths or URLs. A repository or a branch
/// can have any name, which must not be mistaken for the words of an error.
std::string normalised_words(std::string_view line) {
  std::string words;
  for (const auto word : split(line, ' ')) {
    if (word.find('/') == std::string_view::npos) words += concat(in_lower_case(word), ' ');
  }
  return words;
}

bool mentions_outage(std::string_view words) {
  return has_any(words, {"rate limit",
                         "rate-limit",
                         "ratelimit",
                         "too many requests",
                         "abuse detection",
                         "try again later",
                         "try again in",
                         "temporar",
                         "maintenance",
                         "unavailable",
                         "internal server error",
                         "internal error",
                         "bad gateway",
                         "timed out",
                         "timeout",
                         "unreachable",
                         "no space left",
                         "disk quota",
                         "out of memory",
                         "cannot allocate"});
}

/// Whether any line of `errors` begins with one of `starts` and satisfies `test`. `test` receives
/// the line as normalised_words() returns it.
template <class Test>
bool any_line(std::string_view errors, Phrases starts, const Test& test) {
  return std::ranges::any_of(split(errors, '\n'), [&](std::string_view line) {
    return starts_with_any(line, starts) && test(normalised_words(line));
  });
}

bool refuses_the_objects(std::string_view errors) {
  return any_line(errors, {"remote: fatal: ", "remote: error: "}, [](const auto& words) {
    return has_any(words,
                   {"exceeds maximum allowed size", "fsck error", "insufficient permission"});
  });
}

Diagnosis diagnose_http(std::string_view line, std::string_view errors,
                        const ProtocolTrace& trace) {
  const auto words = normalised_words(line);
  int status = 0;
  for (const std::string_view before : {"returned error: ", "http code ", "failed, response "}) {
    if (const auto at = words.find(before); at != std::string::npos) {
      std::from_chars(words.data() + at + before.size(), words.data() + words.size(), status);
    }
  }
  if (status == 0 && has_any(words, {"certificate", "ca cert", "verification failed"})) {
    return {Diagnosis::Kind::permanent,
            "check the server's certificate, and that Git trusts its issuer (http.sslCAInfo)"};
  }
  if (status == 301 || status == 308) {
    return {Diagnosis::Kind::permanent, "the repository has moved, so give its new URL"};
  }
  constexpr std::array come_back_later{408, 421, 423, 425, 429, 499};
  if (status / 100 != 4 || std::ranges::count(come_back_later, status) != 0) return outage;
  // Git prints the body of the HTTP response on lines that start with "remote:".
  if (status == 403 && (trace.rate_limited || any_line(errors, {"remote:"}, mentions_outage))) {
    return outage;
  }
  if (status != 413) return no_access;
  return {Diagnosis::Kind::permanent, "write less in one unit, or raise the server's size limit"};
}

/// Classifies an error line that Git itself writes, whose wording does not depend on the server.
/// Returns std::nullopt for any other line.
std::optional<Diagnosis> diagnose_git(std::string_view line, std::string_view errors,
                                      const ProtocolTrace& trace) {
  if (starts_with_any(line, {"fatal: unable to access '", "error: RPC failed"})) {
    return diagnose_http(line, errors, trace);
  }
  if (starts_with_any(line, {"fatal: Authentication failed", "fatal: could not read Username",
                             "fatal: could not read Password", "fatal: repository '"})) {
    return no_access;
  }
  if (starts_with_any(line, {"fatal: transport '", "fatal: detected dubious ownership",
                             "fatal: bad config", "fatal: the receiving end does not support",
                             "fatal: unable to find remote helper", "error: cannot run ssh"}) ||
      (line.starts_with("fatal: ") &&
       has_any(line, {"aborted by hook", "aborted by the reference-transaction hook"}))) {
    return not_permitted;
  }
  return std::nullopt;
}

/// Classifies the message with which ssh or a Git host closed the connection. `labelled` says
/// whether the line starts with a label such as "fatal: " or "error: ".
Diagnosis diagnose_disconnect(std::string_view line, bool labelled) {
  const auto words = normalised_words(line);
  if (has_any(words, {"does not appear to be a git repository"})) {
    return {Diagnosis::Kind::no_such_path, "check the URL"};
  }
  if (has_any(words, {"host key verification failed"})) {
    return {Diagnosis::Kind::permanent, "put the server's key into known_hosts"};
  }
  if (mentions_outage(words) || starts_with_any(words, {"connection ", "kex_", "client_loop"}) ||
      has_any(words, {"connection re", "unable to connect", "could not resolve", "look up"})) {
    return outage;
  }
  // Most words of refusal count only on a labelled line. An unlabelled line may be the end of an
  // ssh login banner, which may well say "access denied" or "unauthorized".
  if (has_any(words, {"permission denied (", "too many authentication failures",
                      "repository not found", "repository does not exist", "repository access",
                      "unable to negotiate", "-pack: not found", "-pack: command not found"}) ||
      (labelled &&
       has_any(words,
               {"denied",       "permission",      "not allowed",  "not authorized", "unauthorized",
                "forbidden",    "not found",       "not be found", "cannot find",    "no such repo",
                "not exported", "not enabled",     "archived",     "read-only",      "read only",
                "disabled",     "suspended",       "blocked",      "expired",        "saml",
                "write access", "service rejected"}))) {
    return no_access;
  }
  return {words.starts_with("ssh: ") ? Diagnosis::Kind::temporary : Diagnosis::Kind::unexplained};
}

/// Whether a line is one that Git or ssh prints for every failure, or is only decoration.
bool is_boilerplate(std::string_view line) {
  return line.find_first_of("aeiouAEIOU") == std::string_view::npos ||
         starts_with_any(line, {"fatal: Could not read from remote", "Please make sure you have",
                                "and the repository exists", "fatal: the remote end hung up",
                                "error: failed to push some refs", "Disconnected from"});
}

}  // namespace

// Over ssh, Git's standard error starts with the server's login banner, and the server's hooks
// write to it too. The real cause of a failure comes after both, so the lines are read from last to
// first, and the first line that gives a cause decides.
Diagnosis diagnose(std::string_view errors, const ProtocolTrace& trace) {
  auto lines = split(errors, '\n');
  std::ranges::reverse(lines);
  bool last = true;
  for (auto line : lines) {
    if (const auto found = diagnose_git(line, errors, trace)) return *found;
    if (line.starts_with("fatal: remote error: ")) return diagnose_disconnect(line, true);
    // A server that has begun to speak Git's protocol has accepted the login, so the checks below
    // for a refused connection do not apply.
    if (trace.spoke_git) continue;
    if (line.starts_with("remote:")) line.remove_prefix(std::string_view("remote:").size());
    line.remove_prefix(std::min(line.find_first_not_of(' '), line.size()));
    if (is_boilerplate(line) || line == "error:" || line == "error: ") continue;
    const bool labelled = starts_with_any(
        in_lower_case(line), {"fatal: ", "error: ", "ssh: ", "gitea: ", "forgejo: ", "gitlab: "});
    if (!labelled && !last) continue;
    const auto found = diagnose_disconnect(line, labelled);
    if (labelled || found.kind != Diagnosis::Kind::unexplained) return found;
    last = false;
  }
  return refuses_the_objects(errors) ? not_permitted : Diagnosis{Diagnosis::Kind::unexplained};
}

bool gives_reason(std::string_view errors) {
  return !std::ranges::all_of(split(errors, '\n'), is_boilerplate);
}

PushFailure diagnose_push(std::string_view status, std::string_view errors) {
  using enum PushFailure;
  const auto reason = normalised_words(status);
  if (reason.starts_with("[rejected]")) return has_any(reason, {"stale info"}) ? stale : permanent;
  if (has_any(reason, {"hook declined"})) {
    // Gitea and GitLab check every push in a hook of their own, which declines the push when the
    // host's service is down.
    const auto host_is_down = [](const auto& words) {
      return starts_with_any(
          words, {"remote: gitea: internal server error", "remote: gitlab: internal api"});
    };
    return any_line(errors, {"remote: Git"}, host_is_down) ? temporary : permanent;
  }
  if (has_any(reason, {"unpacker error"})) {
    return refuses_the_objects(errors) ? permanent : temporary;
  }
  if (has_any(reason,
              {"failed to update ref", "failed to delete", "cannot lock ref", "failed to lock",
               "incorrect old value", "reference already exists", "reference does not exist"})) {
    // The status does not say why the ref could not be updated. The reason is in an error line that
    // the server's Git printed just before.
    const Phrases starts{"remote: error: cannot ", "remote: error: unable ",
                         "remote: error: couldn't "};
    const auto forbids = [](const auto& words) {
      return has_any(words, {"exists; cannot create", "permission denied", "name too long"});
    };
    if (forbids(reason) || any_line(errors, starts, forbids)) return permanent;
    return any_line(errors, starts, mentions_outage) ? temporary : contended;
  }
  return mentions_outage(reason) || has_any(reason, {"(failure)", "(failed)", "unable to migrate",
                                                     "missing necessary objects"})
             ? temporary
             : permanent;
}

}  // namespace tandem::detail
