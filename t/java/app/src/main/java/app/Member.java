package app;

import com.fasterxml.jackson.annotation.JsonAutoDetect;
import com.fasterxml.jackson.annotation.JsonAutoDetect.Visibility;
import com.fasterxml.jackson.annotation.JsonCreator;
import com.fasterxml.jackson.annotation.JsonProperty;
import com.fasterxml.jackson.annotation.JsonTypeInfo;
import java.io.Serializable;
import org.springframework.security.core.AuthenticatedPrincipal;

/** An application's own class. As a principal, only its code knows which field is the name. */
@JsonTypeInfo(use = JsonTypeInfo.Id.CLASS)
@JsonAutoDetect(fieldVisibility = Visibility.ANY, getterVisibility = Visibility.NONE)
public class Member implements AuthenticatedPrincipal, Serializable {
    private static final long serialVersionUID = 1;

    private final String club = "croquet";
    private final String handle;

    @JsonCreator
    public Member(@JsonProperty("handle") String handle) {
        this.handle = handle;
    }

    @Override
    public String getName() {
        return handle;
    }

    @Override
    public String toString() {
        return handle + " of the " + club + " club";
    }
}
