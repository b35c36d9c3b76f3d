package shop;

import java.util.Collection;
import java.util.Set;
import org.springframework.security.core.userdetails.UserDetails;

/** The shop's own kind of user. */
public class Customer implements UserDetails {
    private static final long serialVersionUID = 1;

    private final long number;
    private final String login;
    private final String passwordHash;
    private final Role role;

    Customer(long number, String login, String passwordHash, Role role) {
        this.number = number;
        this.login = login;
        this.passwordHash = passwordHash;
        this.role = role;
    }

    public long getNumber() { return number; }
    @Override public String getUsername() { return login; }
    @Override public String getPassword() { return passwordHash; }
    @Override public Collection<Role> getAuthorities() { return Set.of(role); }
    @Override public boolean isAccountNonExpired() { return true; }
    @Override public boolean isAccountNonLocked() { return true; }
    @Override public boolean isCredentialsNonExpired() { return true; }
    @Override public boolean isEnabled() { return true; }
}
