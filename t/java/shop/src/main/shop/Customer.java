package shop;

import java.util.Collection;
import java.util.Set;
import org.springframework.security.core.GrantedAuthority;
import org.springframework.security.core.userdetails.UserDetails;

/** The shop's own kind of user. */
public class Customer implements UserDetails {
    private static final long serialVersionUID = 1;

    private final long number;
    private final String login;
    private final String passwordHash;
    private final Set<GrantedAuthority> authorities;

    Customer(long number, String login, String passwordHash, GrantedAuthority... authorities) {
        this.number = number;
        this.login = login;
        this.passwordHash = passwordHash;
        this.authorities = Set.of(authorities);
    }

    public long getNumber() { return number; }
    @Override public String getUsername() { return login; }
    @Override public String getPassword() { return passwordHash; }
    @Override public Collection<GrantedAuthority> getAuthorities() { return authorities; }
    @Override public boolean isAccountNonExpired() { return true; }
    @Override public boolean isAccountNonLocked() { return true; }
    @Override public boolean isCredentialsNonExpired() { return true; }
    @Override public boolean isEnabled() { return true; }
}
